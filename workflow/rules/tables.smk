# Thresholds are applied here, so changing one repeats no injection. The way from the injections
# to Figs. 8-10 is the longest, so its rules have priority.


rule design:
    input:
        checked("design"),
    output:
        table("design"),
    log:
        **records("design"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.Cost(seconds=5)),
    params:
        configurations=of_plan(lambda plan: [each["configuration"] for each in plan.setup_dicts()]),
        code=code("design.py"),
    script:
        "../scripts/design.py"


rule collect:
    input:
        checked("collect", batches=of_plan(injection_batches), noise=of_plan(noise_checks)),
    output:
        injections="{results}/tables/injections.csv",
        noise=table("noise"),
    log:
        **records("collect"),
    priority: 1
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(of_plan(costs.tables)),
    params:
        per_amplitude=setting("injections.per_amplitude"),
        code=code("collect.py"),
    script:
        "../scripts/collect.py"


rule sensitivity:
    input:
        checked("sensitivity", **tables("injections")),
    output:
        efficiency=table("efficiency"),
        sensitivity=table("sensitivity"),
        rates=table("rates"),
    log:
        **records("sensitivity"),
    priority: 1
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(of_plan(costs.tables)),
    params:
        setups=SETUPS,
        noise=NOISE,
        critical_ratio=setting("detection.critical_ratio"),
        observing_days=of_plan(lambda plan: plan.observing_days),
        code=code("sensitivity.py"),
    script:
        "../scripts/sensitivity.py"


rule false_alarms:
    input:
        checked("false_alarms", **tables("injections"), noise=of_plan(noise_checks)),
    output:
        table("false_alarms"),
    log:
        **records("false_alarms"),
    priority: 1
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(of_plan(costs.tables)),
    params:
        setups=SETUPS,
        noise=NOISE,
        critical_ratio=setting("detection.critical_ratio"),
        code=code("false_alarms.py"),
    script:
        "../scripts/false_alarms.py"


rule constraints:
    input:
        checked("constraints"),
    output:
        table("constraints"),
    log:
        **records("constraints"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.Cost(seconds=5)),
    params:
        setups=SETUPS,
        runs=RUNS,
        critical_ratio=setting("detection.critical_ratio"),
        primary_mass=setting("projections.primary_mass_msun"),
        code=code("constraints.py"),
    script:
        "../scripts/constraints.py"
