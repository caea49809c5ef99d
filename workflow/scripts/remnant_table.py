from binarygfh.io.tables.results import gather, write_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.outcome import Criteria
from binarygfh.paper.plan.curves import curve_from
from binarygfh.paper.remnant_results import remnant_table
from binarygfh.paper.setup import Setup
from binarygfh.paper.tables import injections_table

with job(snakemake) as params:
    table = remnant_table(
        injections_table(gather(snakemake.input.batches), params.per_amplitude),
        [Setup.from_dict(setup) for setup in params.setups],
        {name: curve_from(noise) for name, noise in params.noises.items()},
        Criteria(params.critical_ratio),
    )
    write_table(snakemake.output[0], table)
