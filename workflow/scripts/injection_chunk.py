from binarygfh.jobs.jobs import job
from binarygfh.jobs.search.opening import reopened
from binarygfh.jobs.search.products import chunk_from, write_injections
from binarygfh.pipeline.record import read_record
from binarygfh.sensitivity.strain_injections import inject_chunk, require_detectors

with (
    job(snakemake) as params,
    reopened(snakemake.input.strain, params.reading, snakemake.resources.download_mb) as strains,
):
    require_detectors(strains)
    record = read_record(snakemake.input.record)
    rows = inject_chunk(strains, chunk_from(params.reading["chunk"]), record, params.per_amplitude)
    write_injections(snakemake.output[0], rows, dict(params.items()))
