from binarygfh.data.loading import check_strain_level
from binarygfh.jobs.chunks import chunk_from, reopened, write_chunk
from binarygfh.jobs.jobs import job
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import statistic_for

with job(snakemake) as params:
    strains = reopened(snakemake.input.strain, params.reading)
    statistic = statistic_for(SearchSettings.from_dict(params.settings))
    for strain in strains.values():
        check_strain_level(strain, statistic.band)
    chunk = chunk_from(params.reading["chunk"])
    result = scan_chunk(strains, chunk, statistic, params.realisations)
    write_chunk(snakemake.output[0], result, dict(params.items()))
