from binarygfh.io.products import columns_of, write_product
from binarygfh.jobs.jobs import job
from binarygfh.paper.injections import Injector, hough_batch
from binarygfh.paper.setup import Setup
from binarygfh.paper.spin_up import PAPER_NOISE, scan_amplitudes

with job(snakemake) as params:
    rows = []
    for setup in map(Setup.from_dict, params.setups):
        injector = Injector(setup, PAPER_NOISE)
        indices = range(params.per_amplitude)
        rows += hough_batch(injector, scan_amplitudes(setup), indices, params.methods)
    write_product(snakemake.output[0], "injections", columns_of(rows), dict(params.items()))
