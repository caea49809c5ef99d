from binarygfh.io.tables.results import read_table, write_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.tables import CampaignTables, variants_table

with job(snakemake) as params:
    given = snakemake.input
    paths = ([given[name], *given[f"variant_{name}"]] for name in CampaignTables._fields)
    campaigns = (CampaignTables(*map(read_table, each)) for each in zip(*paths, strict=True))
    write_table(
        snakemake.output[0], variants_table(dict(zip(params.names, campaigns, strict=True)))
    )
