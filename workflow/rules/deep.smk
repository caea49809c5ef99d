# The deep statistic, which is ours and not the paper's: as a third method of the campaign, and in
# a blind comparison with the other two. `snakemake --cores N deep` runs the comparison alone.


rule deep_batch:
    input:
        curve_files(settings.noise),
    output:
        "results/batches/{configuration}/deep-{batch}.h5",
    log:
        "results/logs/batches/{configuration}/deep-{batch}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(per_configuration(costs.deep_batch)),
    params:
        setup=lambda wildcards: plan.setup(wildcards.configuration).to_dict(),
        noise=curve(settings.noise),
        amplitudes=plan.amplitudes,
        code=code("deep_batch.py"),
    script:
        "../scripts/deep_batch.py"


rule blind_batch:
    input:
        curve_files(settings.noise),
    output:
        "results/batches/{configuration}/blind-{population}-{batch}.h5",
    log:
        "results/logs/batches/{configuration}/blind-{population}-{batch}.log",
    wildcard_constraints:
        population="noise|equal|asymmetric",
    conda:
        ENVIRONMENT
    resources:
        **needs(per_configuration(costs.blind_batch)),
    params:
        setup=lambda wildcards: plan.setup(wildcards.configuration).to_dict(),
        noise=curve(settings.noise),
        primary_mass=settings.projections.primary_mass_msun,
        code=code("blind_batch.py"),
    script:
        "../scripts/blind_batch.py"


rule comparison:
    input:
        curve_files(settings.noise, *plan.runs.values()),
        batches=expand(
            "results/batches/{configuration}/blind-{batch}.h5",
            configuration=plan.setups,
            batch=plan.blind_batches,
        ),
    output:
        trials="results/tables/blind_trials.csv",
        comparison=table("comparison"),
        constraints=table("constraints_deep"),
    log:
        "results/logs/comparison.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.comparison(plan)),
    params:
        setups=plan.setup_dicts(),
        noise=curve(settings.noise),
        trials=plan.blind_trials,
        runs={name: curve(run) for name, run in plan.runs.items()},
        critical_ratio=settings.detection.critical_ratio,
        primary_mass=settings.projections.primary_mass_msun,
        code=code("comparison.py"),
    script:
        "../scripts/comparison.py"


rule deep:
    input:
        comparison="results/tables/comparison.csv",
        constraints="results/tables/constraints.csv",
        deep="results/tables/constraints_deep.csv",
    output:
        figure("deep_volume_and_cost", "6. Deep statistic", "volume and cost"),
        figure("deep_f_pbh", "6. Deep statistic", "f_PBH"),
    log:
        "results/logs/deep_figures.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.FIGURES),
    params:
        halo=[name for name, run in plan.runs.items() if run.halo],
        code=code("deep_figures.py"),
    script:
        "../scripts/deep_figures.py"
