from binarygfh.io.tables.results import write_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.plan.runs import observing_runs
from binarygfh.paper.projections import constraints_table
from binarygfh.paper.setup import Setup

with job(snakemake) as params:
    runs, setups = observing_runs(params.runs), [Setup.from_dict(s) for s in params.setups]
    table = constraints_table(runs, setups, params.critical_ratio, params.primary_mass)
    write_table(snakemake.output[0], table)
