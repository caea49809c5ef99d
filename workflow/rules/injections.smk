# The campaign: the stages of maps.smk in memory, many injections to a job. The wildcard {key} is a
# digest of a rule's params, so variants share these products, and new settings overwrite none.
# They have priority, as most tables and figures wait for them.


rule injection_batch:
    input:
        checked("injection_batch"),
    output:
        "results/store/{configuration}-{key}/hough-{batch}.h5",
    log:
        **records("store/{configuration}-{key}/hough-{batch}", "results"),
    priority: 1
    group:
        "injections"
    conda:
        ENVIRONMENT
    resources:
        **needs(batch_cost(costs.batch)),
    params:
        setup=SETUP,
        noise=NOISE_OR_STRAIN,
        amplitudes=of_plan(lambda plan: plan.amplitudes),
        methods=of_plan(lambda plan: plan.hough_methods),
        code=code("injection_batch.py"),
    script:
        "../scripts/injection_batch.py"


rule noise_check:
    input:
        checked("noise_check"),
    output:
        "results/store/{configuration}-{key}/noise.h5",
    log:
        **records("store/{configuration}-{key}/noise", "results"),
    priority: 1
    group:
        "injections"
    conda:
        ENVIRONMENT
    resources:
        **needs(
            of_job(
                lambda plan, wildcards: costs.noise_check(
                    plan, plan.setup(wildcards.configuration)
                )
            )
        ),
    params:
        setup=SETUP,
        noise=NOISE_OR_STRAIN,
        pixels=setting("example.noise_pixels"),
        methods=of_plan(lambda plan: plan.hough_methods),
        code=code("noise_check.py"),
    script:
        "../scripts/noise_check.py"
