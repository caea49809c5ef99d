from pathlib import Path

from binarygfh.jobs.chunks import read_chunk, reopened
from binarygfh.jobs.jobs import job
from binarygfh.pipeline.result import combine
from binarygfh.pipeline.settings import SearchSettings
from binarygfh.report.folder import write_search

with job(snakemake) as params:
    strains = reopened(snakemake.input.strain, params.reading)
    chunks = map(read_chunk, snakemake.input.chunks)
    result = combine(strains, chunks, SearchSettings.from_dict(params.settings), params.copies)
    write_search(Path(snakemake.output.record).parent, strains, result)
