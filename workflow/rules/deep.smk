# The deep statistic, which is ours and not the paper's: as a third method of the campaign, and in
# a blind comparison with the other two. `snakemake --cores N deep` runs the comparison alone.


rule deep_batch:
    input:
        checked("deep_batch"),
    output:
        "results/store/{configuration}-{key}/deep-{batch}.h5",
    log:
        **records("store/{configuration}-{key}/deep-{batch}", "results"),
    conda:
        ENVIRONMENT
    resources:
        **needs(batch_cost(costs.deep_batch)),
    params:
        setup=SETUP,
        noise=NOISE_OR_STRAIN,
        amplitudes=of_plan(lambda plan: plan.amplitudes),
        code=code("deep_batch.py"),
    script:
        "../scripts/deep_batch.py"


rule blind_batch:
    input:
        checked("blind_batch"),
    output:
        "results/store/{configuration}-{key}/blind-{population}-{batch}.h5",
    log:
        **records("store/{configuration}-{key}/blind-{population}-{batch}", "results"),
    conda:
        ENVIRONMENT
    resources:
        **needs(batch_cost(costs.blind_batch)),
    params:
        setup=SETUP,
        noise=NOISE,
        primary_mass=setting("projections.primary_mass_msun"),
        code=code("blind_batch.py"),
    script:
        "../scripts/blind_batch.py"


rule comparison:
    input:
        checked("comparison", batches=of_plan(blind_batches)),
    output:
        trials="{results}/tables/blind_trials.csv",
        comparison=table("comparison"),
        constraints=table("constraints_deep"),
    log:
        **records("comparison"),
    conda:
        ENVIRONMENT
    resources:
        **needs(of_plan(costs.comparison)),
    params:
        setups=SETUPS,
        noise=NOISE,
        trials=of_plan(lambda plan: plan.blind_trials),
        runs=RUNS,
        critical_ratio=setting("detection.critical_ratio"),
        primary_mass=setting("projections.primary_mass_msun"),
        code=code("comparison.py"),
    script:
        "../scripts/comparison.py"


rule deep_figures:
    input:
        checked(
            "deep_figures",
            **tables("comparison", "constraints"),
            deep="{results}/tables/constraints_deep.csv",
        ),
    output:
        figure("deep_volume_and_cost", "6. Deep statistic", "volume and cost"),
        figure("deep_f_pbh", "6. Deep statistic", "f_PBH"),
    log:
        **records("deep_figures"),
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.FIGURES),
    params:
        runs=RUNS,
        noise=NOISE,
        differences=differences(*INJECTIONS, "detection", "projections", "comparison"),
        code=code("deep_figures.py"),
    script:
        "../scripts/deep_figures.py"


rule deep:
    input:
        expand(rules.deep_figures.output, results=campaigns.folders("comparison")),
