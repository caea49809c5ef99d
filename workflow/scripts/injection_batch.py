from binarygfh.io.products import columns_of, write_product
from binarygfh.jobs.jobs import batch_indices, job
from binarygfh.paper.injections import Injector, hough_batch
from binarygfh.paper.plan.curves import noise_from
from binarygfh.paper.setup import Setup

with job(snakemake) as params:
    rows = hough_batch(
        Injector(Setup.from_dict(params.setup), noise_from(params.noise)),
        params.amplitudes,
        batch_indices(snakemake.wildcards.batch),
        params.methods,
    )
    write_product(snakemake.output[0], "injections", columns_of(rows), dict(params.items()))
