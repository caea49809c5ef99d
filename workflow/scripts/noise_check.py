from binarygfh.io.products import columns_of, write_product
from binarygfh.jobs.jobs import job
from binarygfh.paper.injections import Injector
from binarygfh.paper.noise_check import noise_statistics
from binarygfh.paper.plan.curves import curve_from
from binarygfh.paper.setup import Setup

with job(snakemake) as params:
    injector = Injector(Setup.from_dict(params.setup), curve_from(params.noise))
    columns = columns_of([noise_statistics(injector, params.pixels)])
    write_product(snakemake.output[0], "noise_statistics", columns, dict(params.items()))
