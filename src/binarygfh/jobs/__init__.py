"""Work as jobs: the config, plan, resources and launch of Snakemake, and a search's engine."""
