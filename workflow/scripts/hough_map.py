from binarygfh.jobs.jobs import job
from binarygfh.paper.stages import write_hough_map

with job(snakemake):
    write_hough_map(snakemake.output[0], snakemake.input[0], snakemake.wildcards.method)
