from binarygfh.jobs.jobs import job
from binarygfh.paper.stages import write_critical_ratio

with job(snakemake):
    write_critical_ratio(snakemake.output[0], snakemake.input[0])
