from binarygfh.jobs.jobs import job
from binarygfh.paper.plan.curves import curve_from
from binarygfh.paper.stages import write_strain

with job(snakemake) as params:
    write_strain(snakemake.output[0], params.case, curve_from(params.noise))
