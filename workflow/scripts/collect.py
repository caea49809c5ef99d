from binarygfh.io.tables.results import gather, write_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.design_table import design_table
from binarygfh.paper.noise_maps import noise_table
from binarygfh.paper.setup import Setup
from binarygfh.paper.tables import injections_table

with job(snakemake) as params:
    injections = injections_table(gather(snakemake.input.batches), params.per_amplitude)
    configurations = [Setup.from_dict(setup).configuration for setup in params.setups]
    write_table(snakemake.output.injections, injections)
    write_table(snakemake.output.noise, noise_table(snakemake.input.noise))
    write_table(snakemake.output.design, design_table(configurations))
