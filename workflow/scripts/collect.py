from binarygfh.io.tables.results import gather, write_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.noise_maps import noise_table
from binarygfh.paper.tables import injections_table

with job(snakemake) as params:
    injections = injections_table(gather(snakemake.input.batches), params.per_amplitude)
    write_table(snakemake.output.injections, injections)
    write_table(snakemake.output.noise, noise_table(snakemake.input.noise))
