from binarygfh.io.products import columns_of, write_product
from binarygfh.jobs.jobs import batch_indices, job
from binarygfh.paper.blind import deep_batch
from binarygfh.paper.injections import Injector
from binarygfh.paper.plan.curves import noise_from
from binarygfh.paper.setup import Setup

with job(snakemake) as params:
    injector = Injector(Setup.from_dict(params.setup), noise_from(params.noise))
    indices = batch_indices(snakemake.wildcards.batch)
    rows = deep_batch(injector, params.amplitudes, indices)
    write_product(snakemake.output[0], "injections", columns_of(rows), dict(params.items()))
