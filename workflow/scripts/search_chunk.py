from binarygfh.jobs.jobs import job
from binarygfh.jobs.search.opening import reopened
from binarygfh.jobs.search.products import chunk_from, write_chunk
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import statistic_for

with (
    job(snakemake) as params,
    reopened(snakemake.input.strain, params.reading, snakemake.resources.download_mb) as strains,
):
    statistic = statistic_for(SearchSettings.from_dict(params.settings))
    chunk = chunk_from(params.reading["chunk"])
    result = scan_chunk(strains, chunk, statistic, params.realisations)
    write_chunk(snakemake.output[0], result, dict(params.items()))
