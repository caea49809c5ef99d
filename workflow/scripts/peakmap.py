from binarygfh.campaign.jobs import job
from binarygfh.campaign.stages import write_peakmap

with job(snakemake):
    write_peakmap(snakemake.output[0], snakemake.input[0])
