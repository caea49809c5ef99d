from binarygfh.io.products import columns_of, write_product
from binarygfh.jobs.jobs import batch_indices, job
from binarygfh.paper.blind import blind_trials
from binarygfh.paper.plan.curves import curve_from
from binarygfh.paper.setup import Setup

with job(snakemake) as params:
    rows = blind_trials(
        Setup.from_dict(params.setup),
        curve_from(params.noise),
        snakemake.wildcards.population,
        batch_indices(snakemake.wildcards.batch),
        params.primary_mass,
    )
    write_product(snakemake.output[0], "blind_trials", columns_of(rows), dict(params.items()))
