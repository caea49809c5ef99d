# Thresholds are applied here, so changing one repeats no injection.


rule collect:
    input:
        batches=expand(
            "results/batches/{configuration}/{batch}.h5",
            configuration=plan.setups,
            batch=plan.batches,
        ),
        noise=expand("results/batches/{configuration}/noise.h5", configuration=plan.setups),
    output:
        injections="results/tables/injections.csv",
        noise=table("noise"),
        design=table("design"),
    log:
        "results/logs/collect.log",
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.tables(plan)),
    params:
        setups=plan.setup_dicts(),
        per_amplitude=settings.injections.per_amplitude,
        code=code("collect.py"),
    script:
        "../scripts/collect.py"


rule sensitivity:
    input:
        curve_files(settings.noise),
        injections="results/tables/injections.csv",
    output:
        efficiency=table("efficiency"),
        sensitivity=table("sensitivity"),
        rates=table("rates"),
    log:
        "results/logs/sensitivity.log",
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.tables(plan)),
    params:
        setups=plan.setup_dicts(),
        noise=curve(settings.noise),
        critical_ratio=settings.detection.critical_ratio,
        observing_days=settings.projections.observing_days,
        code=code("sensitivity.py"),
    script:
        "../scripts/sensitivity.py"


rule constraints:
    input:
        curve_files(*plan.runs.values()),
    output:
        table("constraints"),
    log:
        "results/logs/constraints.log",
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.Cost(seconds=5)),
    params:
        setups=plan.setup_dicts(),
        runs={name: curve(run) for name, run in plan.runs.items()},
        critical_ratio=settings.detection.critical_ratio,
        primary_mass=settings.projections.primary_mass_msun,
        code=code("constraints.py"),
    script:
        "../scripts/constraints.py"
