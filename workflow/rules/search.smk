# The targets "search" and "limits": the jobs and the store of `binarygfh search`, in results/search.
# The library is imported only if one of them is wanted. jobs/search/workflow.py explains the rounds.
from functools import cache

SEARCH_STORE = "results/search/chunks"
SEARCH_LOGS = "results/logs/search"


include: "search_job.smk"


localrules:
    search_round,
    search,
    limits,


@cache
def configured_search():
    from binarygfh.jobs.search.workflow import ConfiguredSearch

    return ConfiguredSearch(plan)


def after_its_rounds(target):
    """An input function that has Snakemake run one round after another, until none is left."""

    def marker(wildcards):
        with one_line_errors():
            needed = configured_search().needs(target)
        if hasattr(needed, "ticket"):
            return checkpoints.search_round.get(round=needed.ticket.stem).output
        return str(needed)

    return marker


def round_inputs(wildcards):
    """The products, and their list. That is new, so the round runs even if old outputs exist."""
    ticket = ORDERS / f"{wildcards.round}.txt"
    return [str(ticket), *ticket.read_text().splitlines()]


checkpoint search_round:
    input:
        round_inputs,
    output:
        touch(str(ORDERS / "{round}.done")),


rule search:
    input:
        after_its_rounds("search"),
    output:
        "results/search/events.csv",
        "results/search/candidates.csv",
        "results/search/coincidences.csv",
        "results/search/candidates.html",
        "results/search/record.json",
    log:
        "results/logs/search/candidates.log",
    conda:
        ENVIRONMENT
    params:
        code=code("search.py"),
    script:
        "../scripts/search.py"


rule limits:
    input:
        after_its_rounds("limits"),
        "results/search/candidates.html",
    output:
        "results/search/limits/limits.csv",
        "results/search/limits/efficiency.csv",
        "results/search/limits/injections.csv",
        "results/search/limits/record.json",
        expand(
            "results/search/limits/{name}.{suffix}",
            name=["range", "vt", "r90", "f_pbh"],
            suffix=["png", "pdf"],
        ),
        page="results/search/limits/candidates.html",
    log:
        "results/logs/search/limits.log",
    conda:
        ENVIRONMENT
    params:
        code=code("limits.py"),
    script:
        "../scripts/limits.py"
