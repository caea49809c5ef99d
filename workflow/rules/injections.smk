# The campaign: the stages of maps.smk in memory, many injections to a job.


rule injection_batch:
    input:
        curve_files(settings.noise),
    output:
        "results/batches/{configuration}/hough-{batch}.h5",
    log:
        "results/logs/batches/{configuration}/hough-{batch}.log",
    params:
        setup=lambda wildcards: plan.setup(wildcards.configuration).to_dict(),
        noise=settings.noise.model_dump(),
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
    params:
        setup=lambda wildcards: plan.setup(wildcards.configuration).to_dict(),
        noise=settings.noise.model_dump(),
        pixels=settings.example.noise_pixels,
        code=code("noise_check.py"),
    script:
        "../scripts/noise_check.py"
