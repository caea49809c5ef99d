from binarygfh.campaign.curves import curve_from
from binarygfh.campaign.jobs import job
from binarygfh.io.csv_tables import write_table
from binarygfh.sensitivity.projections import ObservingRun, constraints_table
from binarygfh.sensitivity.setup import Setup

with job(snakemake) as params:
    runs = [
        ObservingRun(name, curve_from(run), run["observing_days"], run["halo"])
        for name, run in params.runs.items()
    ]
    setups = [Setup.from_dict(setup) for setup in params.setups]
    table = constraints_table(runs, setups, params.critical_ratio, params.primary_mass)
    write_table(snakemake.output[0], table)
