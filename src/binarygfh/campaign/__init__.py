"""What the Snakemake workflow needs from the library: config, plan, resources, stages."""
