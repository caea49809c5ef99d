# The paper's figures, and its statements beside our results. Each job pays for Python and its
# imports, so one job draws several figures.

BOTH_METHODS = ["binarygfh", "gfh-v2"]


def figures(category, *names):
    """Each figure as PNG, which the report shows with its caption, and as PDF."""
    files = []
    for name in names:
        number, _, subject = name.removeprefix("fig").partition("_")
        files += [
            report(
                f"results/figures/{name}.png",
                caption=f"../report/{name}.rst",
                category=category,
                labels={"figure": number, "shows": subject.replace("_", " ")},
            ),
            f"results/figures/{name}.pdf",
        ]
    return files


def map_files(*cases):
    """The Hough and CR maps of these cases by both methods, whatever `methods` says."""
    return expand(
        "results/maps/{case}/{stage}-{method}.h5",
        case=cases,
        stage=["hough", "critical_ratio"],
        method=BOTH_METHODS,
    )


rule design_figures:
    input:
        curve_files(settings.design),
        design="results/tables/design.csv",
    output:
        figures("2. Search design", "fig01_time_to_merger", "fig07_band"),
    log:
        "results/logs/design_figures.log",
    conda:
        "../../envs/binarygfh.yaml"
    params:
        curve={"curve": settings.design.curve, "kind": settings.design.kind},
        code=code("design_figures.py"),
    script:
        "../scripts/design_figures.py"


rule map_figures:
    input:
        noise=map_files("noise"),
        signal=map_files("signal"),
    output:
        figures(
            "3. Hough maps",
            "fig02_uniform_noise",
            "fig03_uniform_signal",
            "fig04_noise_and_mean",
            "fig05_critical_ratio_noise",
            "fig06_critical_ratio_signal",
        ),
    log:
        "results/logs/map_figures.log",
    conda:
        "../../envs/binarygfh.yaml"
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
    output:
        figures("4. Sensitivity", "fig08_efficiency", "fig09_sensitivity", "fig10_volume_and_rate"),
        figures("5. Constraints", "fig11_f_tilde", "fig12_f_pbh"),
    log:
        "results/logs/sensitivity_figures.log",
    conda:
        "../../envs/binarygfh.yaml"
    params:
        halo=[name for name, run in plan.runs.items() if run.halo],
        code=code("sensitivity_figures.py"),
    script:
        "../scripts/sensitivity_figures.py"


rule summary:
    input:
        curve_files(settings.design),
        noise=map_files("noise"),
        signal=map_files("signal"),
        tables=expand(
            "results/tables/{name}.csv",
            name=["design", "noise", "efficiency", "sensitivity", "rates", "constraints"],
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
    conda:
        "../../envs/binarygfh.yaml"
    params:
        curve={"curve": settings.design.curve, "kind": settings.design.kind},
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
        maps=map_files("{case}"),
    output:
        "results/maps/{case}/overview.png",
        "results/maps/{case}/overview.pdf",
    log:
        "results/logs/maps/{case}/overview.log",
    conda:
        "../../envs/binarygfh.yaml"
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
