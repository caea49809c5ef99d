from pathlib import Path

from binarygfh.campaign.chunks import read_chunk, reopened
from binarygfh.campaign.jobs import job
from binarygfh.report.folder import write_search
from binarygfh.survey.result import combine
from binarygfh.survey.settings import SearchSettings

with job(snakemake) as params:
    strains = reopened(snakemake.input.strain, params.reading)
    chunks = map(read_chunk, snakemake.input.chunks)
    result = combine(strains, chunks, SearchSettings.from_dict(params.settings), params.copies)
    write_search(Path(snakemake.output.record).parent, strains, result)
