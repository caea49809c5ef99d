from binarygfh.io.tables.results import read_table, write_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.false_alarms import false_alarm_table
from binarygfh.paper.noise_maps import NoiseMaps
from binarygfh.paper.plan.curves import curve_from
from binarygfh.paper.setup import Setup

with job(snakemake) as params:
    table = false_alarm_table(
        [NoiseMaps.read(path) for path in snakemake.input.noise],
        read_table(snakemake.input.injections),
        [Setup.from_dict(setup) for setup in params.setups],
        curve_from(params.noise),
        params.critical_ratio,
    )
    write_table(snakemake.output[0], table)
