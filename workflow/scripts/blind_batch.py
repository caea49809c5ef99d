from binarygfh.io.products import columns_of, write_product
from binarygfh.jobs.curves import curve_from
from binarygfh.jobs.jobs import batch_indices, job
from binarygfh.paper.blind import blind_trial
from binarygfh.paper.setup import Setup

with job(snakemake) as params:
    setup, noise, rows = Setup.from_dict(params.setup), curve_from(params.noise), []
    for index in batch_indices(snakemake.wildcards.batch):
        rows += blind_trial(
            setup, noise, snakemake.wildcards.population, index, params.primary_mass
        )
    write_product(snakemake.output[0], "blind_trials", columns_of(rows), dict(params.items()))
