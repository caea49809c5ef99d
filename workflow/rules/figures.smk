# The paper's figures, and its statements beside our results. Each job pays for Python and its
# imports, so one job draws all the figures that have the same inputs.

FIGURE_NAMES = {
    "2. Search design": ["fig01_time_to_merger", "fig07_band"],
    "3. Hough maps": [
        "fig02_uniform_noise",
        "fig03_uniform_signal",
        "fig04_noise_and_mean",
        "fig05_critical_ratio_noise",
        "fig06_critical_ratio_signal",
    ],
    "4. Sensitivity": ["fig08_efficiency", "fig09_sensitivity", "fig10_volume_and_rate"],
    "5. Constraints": ["fig11_f_tilde", "fig12_f_pbh"],
}

FIGURES = {
    category: [
        path for name in names for path in figure(name, category, name[3:].replace("_", " "))
    ]
    for category, names in FIGURE_NAMES.items()
}

# The Hough and CR maps of a case by both methods, whatever `methods` says.
CASE_MAPS = expand(
    "{{results}}/maps/{{case}}/{stage}-{method}.h5",
    stage=["hough", "critical_ratio"],
    method=["binarygfh", "gfh-v2"],
)

# The keys that every figure of injections depends on.
INJECTIONS = "seed", "configurations", "design", "table", "noise", "peakmap", "injections", "gfh_v2"
# Those of the worked examples, whose injections have an amplitude of their own.
EXAMPLES = (
    *(key for key in INJECTIONS if key != "injections"),
    *(f"injections.{key}" for key in ("waveform", "mass_ratio", "detector", "gps_start")),
    *("detection.radius_bins", "example.configuration", "example.critical_ratio"),
)

EXAMPLE_COST = of_plan(lambda plan: costs.stored_maps(plan, plan.example) + costs.FIGURES)


rule design_figures:
    input:
        checked("design_figures", **tables("design")),
    output:
        FIGURES["2. Search design"],
    log:
        **records("design_figures"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.FIGURES),
    params:
        curve=DESIGN_CURVE,
        observing_days=of_plan(lambda plan: plan.observing_days),
        differences=differences("configurations", "design", "table", "noise.curve"),
        code=code("design_figures.py"),
    script:
        "../scripts/design_figures.py"


rule map_figures:
    input:
        checked(
            "map_figures",
            noise=expand(CASE_MAPS, case="noise", allow_missing=True),
            signal=expand(CASE_MAPS, case="signal", allow_missing=True),
        ),
    output:
        FIGURES["3. Hough maps"],
    log:
        **records("map_figures"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(EXAMPLE_COST),
    params:
        differences=differences(*EXAMPLES),
        code=code("map_figures.py"),
    script:
        "../scripts/map_figures.py"


rule sensitivity_figures:
    input:
        checked(
            "sensitivity_figures",
            **tables("efficiency", "sensitivity", "rates", "design", "false_alarms"),
            variant_efficiency=of_variants("efficiency"),
            variant_sensitivity=of_variants("sensitivity"),
            variant_rates=of_variants("rates"),
            variant_design=of_variants("design"),
            variant_false_alarms=of_variants("false_alarms"),
        ),
    output:
        FIGURES["4. Sensitivity"],
    log:
        **records("sensitivity_figures"),
    priority: 1
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.FIGURES),
    params:
        noise=NOISE,
        critical_ratio=setting("detection.critical_ratio"),
        variants=of_plan(campaigns.variants_of),
        differences=differences(*INJECTIONS, "methods", "detection", "projections.observing_days"),
        code=code("sensitivity_figures.py"),
    script:
        "../scripts/sensitivity_figures.py"


rule false_alarm_figure:
    input:
        checked("false_alarm_figure", **tables("false_alarms")),
    output:
        figure("false_alarm_cost", "4. Sensitivity", "false alarms"),
    log:
        **records("false_alarm_figure"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.FIGURES),
    params:
        noise=NOISE,
        critical_ratio=setting("detection.critical_ratio"),
        differences=differences(*INJECTIONS, "detection", "example.noise_pixels"),
        code=code("false_alarm_figure.py"),
    script:
        "../scripts/false_alarm_figure.py"


# The scan is always in the paper's band and noise.
rule spin_up_figure:
    input:
        checked("spin_up_figure", **tables("spin_up")),
    output:
        figure("spin_up_scan", "4. Sensitivity", "spin-up scan"),
    log:
        **records("spin_up_figure"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.FIGURES),
    params:
        differences=differences(
            "seed",
            "peakmap",
            "gfh_v2",
            "detection",
            "spin_up",
            "injections.detector",
            "injections.gps_start",
        ),
        code=code("spin_up_figure.py"),
    script:
        "../scripts/spin_up_figure.py"


rule constraint_figures:
    input:
        checked("constraint_figures", **tables("constraints")),
    output:
        FIGURES["5. Constraints"],
    log:
        **records("constraint_figures"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.FIGURES),
    params:
        runs=RUNS,
        differences=differences(
            "configurations",
            "design",
            "table",
            "noise.curve",
            "peakmap.threshold",
            "detection.critical_ratio",
            "projections",
        ),
        code=code("constraint_figures.py"),
    script:
        "../scripts/constraint_figures.py"


rule summary:
    input:
        checked(
            "summary",
            noise=expand(CASE_MAPS, case="noise", allow_missing=True),
            signal=expand(CASE_MAPS, case="signal", allow_missing=True),
            **tables("false_alarms"),
            tables=list(
                tables(
                    "design",
                    "noise",
                    "efficiency",
                    "sensitivity",
                    "rates",
                    "constraints",
                    "spin_up",
                ).values()
            ),
        ),
    output:
        csv="{results}/tables/summary.csv",
        markdown="{results}/tables/summary.md",
        html=in_report(
            "{results}/tables/summary.html",
            "summary",
            "1. Summary",
            table="the paper beside our results",
        ),
    log:
        **records("summary"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(EXAMPLE_COST),
    params:
        curve=DESIGN_CURVE,
        noise=NOISE,
        runs=RUNS,
        critical_ratio=setting("detection.critical_ratio"),
        differences=differences(
            *INJECTIONS, "methods", "detection", "projections", "spin_up", "example"
        ),
        code=code("summary.py"),
    script:
        "../scripts/summary.py"


# On request only: snakemake --cores 1 results/maps/tfft4-a20-i3/overview.png
rule overview:
    input:
        checked("overview", peakmap="{results}/maps/{case}/peakmap.h5", maps=CASE_MAPS),
    output:
        "{results}/maps/{case}/overview.png",
        "{results}/maps/{case}/overview.pdf",
    log:
        **records("maps/{case}/overview"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda wildcards: case_cost(wildcards) + costs.FIGURES),
    params:
        differences=differences(*EXAMPLES),
        code=code("overview.py"),
    script:
        "../scripts/overview.py"


PAPER_OUTPUTS = [
    *rules.design_figures.output,
    *rules.map_figures.output,
    *rules.sensitivity_figures.output,
    *rules.false_alarm_figure.output,
    *rules.spin_up_figure.output,
    *rules.constraint_figures.output,
    *rules.summary.output,
]
