# How fast a spin-up each method copes with. The injections are short, so one job makes them all.

SPIN_UP_SETUPS = of_plan(lambda plan: [setup.to_dict() for setup in plan.spin_up_setups])


rule spin_up_scan:
    input:
        checked("spin_up_scan"),
    output:
        "results/store/spin_up-{key}.h5",
    log:
        **records("store/spin_up-{key}", "results"),
    group:
        "injections"
    conda:
        ENVIRONMENT
    resources:
        **needs(of_plan(costs.spin_up_scan)),
    params:
        setups=SPIN_UP_SETUPS,
        per_amplitude=setting("spin_up.per_amplitude"),
        methods=of_plan(lambda plan: plan.hough_methods),
        code=code("spin_up_scan.py"),
    script:
        "../scripts/spin_up_scan.py"


rule spin_up:
    input:
        checked("spin_up", scan=of_plan(lambda plan: store.product("spin_up_scan", plan))),
    output:
        table("spin_up"),
    log:
        **records("spin_up"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(of_plan(costs.spin_up_table)),
    params:
        setups=SPIN_UP_SETUPS,
        critical_ratio=setting("detection.critical_ratio"),
        code=code("spin_up.py"),
    script:
        "../scripts/spin_up.py"
