from binarygfh.jobs.chunks import reopened, write_chunk
from binarygfh.jobs.jobs import job
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.pipeline.settings import SearchSettings

with job(snakemake) as params:
    (strain,) = reopened(snakemake.input.strain, params.reading).values()
    strain.require_live()
    settings = SearchSettings.from_dict(params.settings)
    result = scan_chunk(strain, params.reading["chunk"], settings, params.copies)
    write_chunk(snakemake.output[0], result, dict(params.items()))
