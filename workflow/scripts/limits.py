from pathlib import Path

from binarygfh.io.tables.results import gather
from binarygfh.jobs.jobs import job
from binarygfh.pipeline.record import read_record
from binarygfh.report.folder import add_limits
from binarygfh.sensitivity.limits import limits_from

with job(snakemake):
    limits = limits_from(gather(snakemake.input.chunks), read_record(snakemake.input.record))
    add_limits(Path(snakemake.input.record).parent, limits, page=Path(snakemake.output.page))
