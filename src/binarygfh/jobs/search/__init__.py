"""A search of strain as jobs: on the cores of one machine, or through Snakemake."""
