"""What Snakemake needs from the library: config, plan, resources and launch."""
