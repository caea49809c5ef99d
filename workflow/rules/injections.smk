# The campaign: the stages of maps.smk in memory, many injections to a job.


rule injection_batch:
    input:
        curve_files(settings.noise),
    output:
        "results/batches/{configuration}/hough-{batch}.h5",
    log:
        "results/logs/batches/{configuration}/hough-{batch}.log",
    group:
        "injections"
    conda:
        ENVIRONMENT
    resources:
        **needs(per_configuration(costs.batch)),
    params:
        setup=lambda wildcards: plan.setup(wildcards.configuration).to_dict(),
        noise=curve(settings.noise),
        amplitudes=plan.amplitudes,
        methods=plan.hough_methods,
        code=code("injection_batch.py"),
    script:
        "../scripts/injection_batch.py"


rule noise_check:
    input:
        curve_files(settings.noise),
    output:
        "results/batches/{configuration}/noise.h5",
    log:
        "results/logs/batches/{configuration}/noise.log",
    group:
        "injections"
    conda:
        ENVIRONMENT
    resources:
        **needs(per_configuration(costs.noise_check)),
    params:
        setup=lambda wildcards: plan.setup(wildcards.configuration).to_dict(),
        noise=curve(settings.noise),
        pixels=settings.example.noise_pixels,
        code=code("noise_check.py"),
    script:
        "../scripts/noise_check.py"
