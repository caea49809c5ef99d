from pathlib import Path

from binarygfh.jobs.chunks import read_chunk, reopened
from binarygfh.jobs.jobs import job
from binarygfh.pipeline.result import combine
from binarygfh.report.folder import write_search
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import statistic_for

with job(snakemake) as params:
    strains = reopened(snakemake.input.strain, params.reading)
    chunks = map(read_chunk, snakemake.input.chunks)
    statistic = statistic_for(SearchSettings.from_dict(params.settings))
    result = combine(strains, chunks, statistic, params.realisations)
    write_search(Path(snakemake.output.record).parent, strains, result)
