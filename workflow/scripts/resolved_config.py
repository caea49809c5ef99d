from binarygfh.io.atomic import write_text
from binarygfh.jobs.jobs import job

with job(snakemake) as params:
    unfinished = "# A run with these settings has begun. provenance/ says what made each file.\n"
    write_text(snakemake.output[0], unfinished + params.text)
