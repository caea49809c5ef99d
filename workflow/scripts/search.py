from pathlib import Path

from binarygfh.jobs.jobs import job
from binarygfh.jobs.search.opening import reopened
from binarygfh.jobs.search.products import read_chunk
from binarygfh.pipeline.result import combine
from binarygfh.pipeline.run import check_samples
from binarygfh.report.folder import write_search
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import statistic_for

with (
    job(snakemake) as params,
    reopened(snakemake.input.strain, params.reading, snakemake.resources.download_mb) as strains,
):
    statistic = statistic_for(SearchSettings.from_dict(params.settings))
    check_samples(strains, statistic)
    chunks = map(read_chunk, snakemake.input.chunks)
    result = combine(strains, chunks, statistic, params.realisations)
    result.record.update(params.origin)
    write_search(Path(snakemake.output.record).parent, strains, result)
