from binarygfh.campaign.curves import curve_from
from binarygfh.campaign.jobs import job
from binarygfh.campaign.stages import write_strain

with job(snakemake) as params:
    write_strain(snakemake.output[0], params.case, curve_from(params.noise))
