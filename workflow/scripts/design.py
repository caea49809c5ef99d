from binarygfh.io.tables.results import write_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.design_table import design_table
from binarygfh.physics.design import Configuration

with job(snakemake) as params:
    configurations = [Configuration.from_dict(each) for each in params.configurations]
    write_table(snakemake.output[0], design_table(configurations))
