from binarygfh.jobs.jobs import job
from binarygfh.paper.plan.curves import curve_from, noise_from
from binarygfh.paper.stages import write_strain

with job(snakemake) as params:
    # The worked examples are the paper's, in Gaussian noise. An injection is as in its batch.
    noise = noise_from(params.noise) if "h0" in params.case else curve_from(params.noise)
    write_strain(snakemake.output[0], params.case, noise)
