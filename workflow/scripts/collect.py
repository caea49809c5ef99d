from binarygfh.campaign.jobs import job
from binarygfh.io.csv_tables import gather, write_table
from binarygfh.sensitivity.design_table import design_table
from binarygfh.sensitivity.setup import Setup
from binarygfh.sensitivity.tables import injections_table

with job(snakemake) as params:
    injections = injections_table(gather(snakemake.input.batches), params.per_amplitude)
    configurations = [Setup.from_dict(setup).configuration for setup in params.setups]
    write_table(snakemake.output.injections, injections)
    write_table(snakemake.output.noise, gather(snakemake.input.noise))
    write_table(snakemake.output.design, design_table(configurations))
