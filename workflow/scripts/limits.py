import json
from pathlib import Path

from binarygfh.io.tables.results import gather
from binarygfh.jobs.jobs import job
from binarygfh.report.folder import write_limits
from binarygfh.sensitivity.limits import limits_from

with job(snakemake):
    record = json.loads(Path(snakemake.input.record).read_text())
    limits = limits_from(gather(snakemake.input.chunks), record)
    write_limits(Path(snakemake.output[0]).parent, limits)
