# The paper's figures, and its statements beside our results. Each job pays for Python and its
# imports, so one job draws several figures.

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
    "results/maps/{{case}}/{stage}-{method}.h5",
    stage=["hough", "critical_ratio"],
    method=["binarygfh", "gfh-v2"],
)


rule design_figures:
    input:
        curve_files(settings.design),
        design="results/tables/design.csv",
    output:
        FIGURES["2. Search design"],
    log:
        "results/logs/design_figures.log",
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.FIGURES),
    params:
        curve=curve(settings.design),
        code=code("design_figures.py"),
    script:
        "../scripts/design_figures.py"


rule map_figures:
    input:
        noise=expand(CASE_MAPS, case="noise"),
        signal=expand(CASE_MAPS, case="signal"),
    output:
        FIGURES["3. Hough maps"],
    log:
        "results/logs/map_figures.log",
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.stored_maps(plan.example.configuration, plan) + costs.FIGURES),
    params:
        code=code("map_figures.py"),
    script:
        "../scripts/map_figures.py"


rule sensitivity_figures:
    input:
        efficiency="results/tables/efficiency.csv",
        sensitivity="results/tables/sensitivity.csv",
        rates="results/tables/rates.csv",
        constraints="results/tables/constraints.csv",
        design="results/tables/design.csv",
        spin_up="results/tables/spin_up.csv",
    output:
        FIGURES["4. Sensitivity"],
        figure("spin_up_scan", "4. Sensitivity", "spin-up scan"),
        FIGURES["5. Constraints"],
    log:
        "results/logs/sensitivity_figures.log",
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.FIGURES),
    params:
        halo=[name for name, run in plan.runs.items() if run.halo],
        code=code("sensitivity_figures.py"),
    script:
        "../scripts/sensitivity_figures.py"


rule summary:
    input:
        curve_files(settings.design),
        noise=expand(CASE_MAPS, case="noise"),
        signal=expand(CASE_MAPS, case="signal"),
        tables=expand(
            "results/tables/{name}.csv",
            name=[
                "design",
                "noise",
                "efficiency",
                "sensitivity",
                "rates",
                "constraints",
                "spin_up",
            ],
        ),
    output:
        csv="results/tables/summary.csv",
        markdown="results/tables/summary.md",
        html=report(
            "results/tables/summary.html",
            caption="../report/summary.rst",
            category="1. Summary",
            labels={"table": "the paper beside our results"},
        ),
    log:
        "results/logs/summary.log",
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.stored_maps(plan.example.configuration, plan) + costs.FIGURES),
    params:
        curve=curve(settings.design),
        noise=settings.noise.model_dump(),
        runs={name: run.model_dump() for name, run in plan.runs.items()},
        critical_ratio=settings.detection.critical_ratio,
        code=code("summary.py"),
    script:
        "../scripts/summary.py"


# On request only: snakemake --cores 1 results/maps/tfft4-a20-i3/overview.png
rule overview:
    input:
        peakmap="results/maps/{case}/peakmap.h5",
        maps=CASE_MAPS,
    output:
        "results/maps/{case}/overview.png",
        "results/maps/{case}/overview.pdf",
    log:
        "results/logs/maps/{case}/overview.log",
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda wildcards: case_cost(wildcards) + costs.FIGURES),
    params:
        code=code("overview.py"),
    script:
        "../scripts/overview.py"


PAPER_OUTPUTS = [
    *rules.design_figures.output,
    *rules.map_figures.output,
    *rules.sensitivity_figures.output,
    *rules.summary.output,
]
