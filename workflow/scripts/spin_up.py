from binarygfh.io.tables.results import gather, write_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.outcome import Criteria
from binarygfh.paper.setup import Setup
from binarygfh.paper.spin_up_table import spin_up_table

with job(snakemake) as params:
    setups = [Setup.from_dict(setup) for setup in params.setups]
    table = spin_up_table(gather(snakemake.input), setups, Criteria(params.critical_ratio))
    write_table(snakemake.output[0], table)
