from binarygfh.io.tables.results import gather, write_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.comparison import comparison_table, measured_gains
from binarygfh.paper.plan.curves import curve_from
from binarygfh.paper.plan.runs import observing_runs
from binarygfh.paper.projections import constraints_table
from binarygfh.paper.setup import Setup

with job(snakemake) as params:
    trials = gather(snakemake.input.batches)
    trials = trials[trials.trial < trials.population.map(params.trials)]
    setups = [Setup.from_dict(setup) for setup in params.setups]
    comparison = comparison_table(trials, setups, curve_from(params.noise))
    runs, gains = observing_runs(params.runs), measured_gains(comparison)
    limits = constraints_table(runs, setups, params.critical_ratio, params.primary_mass, gains)
    for path, table in zip(snakemake.output, (trials, comparison, limits), strict=True):
        write_table(path, table)
