# The targets "search" and "limits": the user's files or an observing run, a job for each chunk.
# A job downloads what it needs of a run. Gathering the chunks reads a little of any file, so it runs
# where Snakemake does.


localrules:
    search,
    limits,


rule search_chunk:
    input:
        strain=lambda wildcards: search_jobs.files("triggers", wildcards.chunk),
    output:
        "results/search/chunks/triggers-{chunk}.h5",
    log:
        "results/logs/search/triggers-{chunk}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda wildcards: search_jobs.cost("triggers", wildcards.chunk)),
        download_mb=search_jobs.download_mb,
    params:
        reading=lambda wildcards: search_jobs.reading("triggers", wildcards.chunk),
        settings=search_jobs.index["scan_settings"],
        realisations=search_jobs.index["realisations"],
        code=code("search_chunk.py", search_jobs.statistic_module),
    script:
        "../scripts/search_chunk.py"


rule search:
    input:
        strain=search_jobs.files(),
        chunks=every_chunk("triggers"),
    output:
        "results/search/events.csv",
        "results/search/candidates.csv",
        "results/search/coincidences.csv",
        "results/search/candidates.html",
        record="results/search/record.json",
    log:
        "results/logs/search/candidates.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(search_jobs.cost()),
        download_mb=search_jobs.download_mb,
    params:
        reading=search_jobs.reading(),
        origin=search_jobs.index["origin"],
        settings=search_jobs.index["settings"],
        realisations=search_jobs.index["realisations"],
        code=code("search.py", search_jobs.statistic_module),
    script:
        "../scripts/search.py"


rule injection_chunk:
    input:
        strain=lambda wildcards: search_jobs.files("injections", wildcards.chunk),
        record="results/search/record.json",
    output:
        "results/search/chunks/injections-{chunk}.h5",
    log:
        "results/logs/search/injections-{chunk}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda wildcards: search_jobs.cost("injections", wildcards.chunk)),
        download_mb=search_jobs.download_mb,
    params:
        reading=lambda wildcards: search_jobs.reading("injections", wildcards.chunk),
        per_amplitude=settings.search.per_amplitude,
        code=code("injection_chunk.py", search_jobs.statistic_module),
    script:
        "../scripts/injection_chunk.py"


rule limits:
    input:
        chunks=every_chunk("injections"),
        page="results/search/candidates.html",
        record="results/search/record.json",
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
    resources:
        **needs(
            costs.table_rows(35 * settings.search.per_amplitude * len(plan.setups)) + costs.FIGURES
        ),
    params:
        code=code("limits.py", search_jobs.statistic_module),
    script:
        "../scripts/limits.py"
