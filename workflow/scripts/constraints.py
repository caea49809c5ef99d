from binarygfh.campaign.jobs import job
from binarygfh.campaign.runs import observing_runs
from binarygfh.io.csv_tables import write_table
from binarygfh.sensitivity.projections import constraints_table
from binarygfh.sensitivity.setup import Setup

with job(snakemake) as params:
    runs, setups = observing_runs(params.runs), [Setup.from_dict(s) for s in params.setups]
    table = constraints_table(runs, setups, params.critical_ratio, params.primary_mass)
    write_table(snakemake.output[0], table)
