# Neutron stars that spin down: the script of injections.smk, with a star in place of a binary.
from binarygfh.paper.plan import remnant_jobs

REMNANT_SETTINGS = [
    *("remnant", "seed", "methods", "noise", "peakmap", "detection", "gfh_v2"),
    *("injections.per_amplitude", "injections.detector", "injections.gps_start"),
]


rule remnant_batch:
    input:
        checked("remnant_batch"),
    output:
        "results/store/{configuration}-{key}/remnant-{batch}.h5",
    log:
        **records("store/{configuration}-{key}/remnant-{batch}", "results"),
    group:
        "injections"
    conda:
        ENVIRONMENT
    resources:
        **needs(
            of_job(
                lambda plan, job: remnant_jobs.batch_cost(
                    plan, job.configuration, len(batch_indices(job.batch))
                )
            )
        ),
    params:
        setup=of_job(lambda plan, job: remnant_jobs.setup(plan, job.configuration).to_dict()),
        noise=of_job(
            lambda plan, job: noise_param(
                plan, True, remnant_jobs.setup(plan, job.configuration).configuration.band
            )
        ),
        amplitudes=of_job(lambda plan, job: remnant_jobs.amplitudes(plan, job.configuration)),
        methods=of_plan(lambda plan: plan.hough_methods),
        code=code("injection_batch.py"),
    script:
        "../scripts/injection_batch.py"


rule remnant_table:
    input:
        checked(
            "remnant_table",
            batches=of_plan(
                lambda plan: [
                    path
                    for name in remnant_jobs.setups(plan)
                    for path in store.batches(
                        "remnant_batch",
                        plan,
                        plan.config.injections.per_amplitude,
                        configuration=name,
                    )
                ]
            ),
        ),
    output:
        table("remnant"),
    log:
        **records("remnant_table"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(of_plan(remnant_jobs.table_cost)),
    params:
        setups=of_plan(lambda plan: [each.to_dict() for each in remnant_jobs.setups(plan).values()]),
        noises=of_plan(
            lambda plan: {
                name: noise_param(plan, band=each.configuration.band)
                for name, each in remnant_jobs.setups(plan).items()
            }
        ),
        per_amplitude=setting("injections.per_amplitude"),
        critical_ratio=setting("detection.critical_ratio"),
        code=code("remnant_table.py"),
    script:
        "../scripts/remnant_table.py"


rule remnant_figure:
    input:
        checked("remnant_figure", **tables("remnant")),
    output:
        figure("remnant_reach", "4. Sensitivity", "neutron stars"),
    log:
        **records("remnant_figure"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.FIGURES),
    params:
        noise=NOISE,
        critical_ratio=setting("detection.critical_ratio"),
        differences=differences(*REMNANT_SETTINGS),
        code=code("remnant_figure.py"),
    script:
        "../scripts/remnant_figure.py"


rule remnant:
    input:
        expand(
            [*rules.remnant_table.output, *rules.remnant_figure.output],
            results=campaigns.folders(*REMNANT_SETTINGS),
        ),
