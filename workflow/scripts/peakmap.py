from binarygfh.jobs.jobs import job
from binarygfh.paper.stages import write_peakmap

with job(snakemake):
    write_peakmap(snakemake.output[0], snakemake.input[0])
