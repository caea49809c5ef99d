from binarygfh.jobs.jobs import job
from binarygfh.jobs.search.cluster import fulfil_order

with job(snakemake):
    fulfil_order(
        snakemake.input.order, list(snakemake.input.get("strain", ())), snakemake.output[0]
    )
