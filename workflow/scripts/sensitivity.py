from binarygfh.io.tables.results import read_table, write_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.outcome import Criteria
from binarygfh.paper.plan.curves import curve_from
from binarygfh.paper.setup import Setup
from binarygfh.paper.tables import campaign_tables

with job(snakemake) as params:
    tables = campaign_tables(
        read_table(snakemake.input.injections),
        [Setup.from_dict(setup) for setup in params.setups],
        curve_from(params.noise),
        Criteria(params.critical_ratio, params.observing_days),
    )
    for path, table in zip(snakemake.output, tables, strict=True):
        write_table(path, table)
