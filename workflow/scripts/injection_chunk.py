import json
from pathlib import Path

from binarygfh.io.products import columns_of, write_product
from binarygfh.jobs.chunks import chunk_from, reopened
from binarygfh.jobs.jobs import job
from binarygfh.sensitivity.strain_injections import inject_chunk, require_detectors

with job(snakemake) as params:
    strains = reopened(snakemake.input.strain, params.reading)
    require_detectors(strains)
    record = json.loads(Path(snakemake.input.record).read_text())
    rows = inject_chunk(strains, chunk_from(params.reading["chunk"]), record, params.per_amplitude)
    write_product(snakemake.output[0], "strain_injections", columns_of(rows), dict(params.items()))
