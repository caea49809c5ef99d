from binarygfh.io.products import write_product
from binarygfh.jobs.jobs import job
from binarygfh.paper.injections import Injector
from binarygfh.paper.noise_check import check_noise
from binarygfh.paper.plan.curves import noise_from
from binarygfh.paper.setup import Setup

with job(snakemake) as params:
    injector = Injector(Setup.from_dict(params.setup), noise_from(params.noise))
    arrays = check_noise(injector, params.pixels, params.methods)
    write_product(snakemake.output[0], "noise_statistics", arrays, dict(params.items()))
