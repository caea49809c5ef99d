# How fast a spin-up each method copes with. The injections are short, so one job makes them all.


rule spin_up_scan:
    output:
        "results/batches/spin_up.h5",
    log:
        "results/logs/batches/spin_up.log",
    group:
        "injections"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.spin_up_scan(plan)),
    params:
        setups=[setup.to_dict() for setup in plan.spin_up_setups],
        per_amplitude=settings.spin_up.per_amplitude,
        methods=plan.hough_methods,
        code=code("spin_up_scan.py"),
    script:
        "../scripts/spin_up_scan.py"


rule spin_up:
    input:
        "results/batches/spin_up.h5",
    output:
        table("spin_up"),
    log:
        "results/logs/spin_up.log",
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.spin_up_table(plan)),
    params:
        setups=[setup.to_dict() for setup in plan.spin_up_setups],
        critical_ratio=settings.detection.critical_ratio,
        code=code("spin_up.py"),
    script:
        "../scripts/spin_up.py"
