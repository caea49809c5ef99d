# The targets "search" and "limits": the jobs and the store of `binarygfh search`, in results/search.
# The library is imported only if one of them is wanted. jobs/search/workflow.py explains the rounds.
from binarygfh.jobs.search.rules import after_its_rounds, round_inputs

SEARCH_STORE = "results/search/chunks"
SEARCH_LOGS = "results/logs/search"


include: "search_job.smk"


localrules:
    search_round,
    search,
    limits,


checkpoint search_round:
    input:
        round_inputs,
    output:
        touch(str(ORDERS / "{round}.done")),


rule search:
    input:
        after_its_rounds("search", plan, checkpoints),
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
        after_its_rounds("limits", plan, checkpoints),
        "results/search/candidates.html",
    output:
        "results/search/limits/limits.csv",
        "results/search/limits/efficiency.csv",
        "results/search/limits/injections.csv",
        "results/search/limits/injection_set.h5",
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
