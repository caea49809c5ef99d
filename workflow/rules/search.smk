# The user's own strain, one job for each detector and chunk of 18 hours: the targets "search" and
# "limits". Gathering the chunks reads a little of any file, so it runs where Snakemake does.


localrules:
    search,
    limits,


rule search_chunk:
    input:
        strain=lambda wildcards: survey.chunk_files("triggers", wildcards.chunk),
    output:
        "results/search/chunks/triggers-{chunk}.h5",
    log:
        "results/logs/search/triggers-{chunk}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda wildcards: survey.cost("triggers", wildcards.chunk)),
    params:
        reading=lambda wildcards: survey.reading("triggers", wildcards.chunk),
        settings=survey.scan_settings,
        realisations=survey.index["realisations"],
        code=code("search_chunk.py", survey.statistic_module),
    script:
        "../scripts/search_chunk.py"


rule search:
    input:
        strain=survey.files,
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
        **needs(costs.Cost(memory_mb=800, seconds=60 + 10 * settings.search.follow_ups)),
    params:
        reading=survey.reading(),
        settings=survey.index["settings"],
        realisations=survey.index["realisations"],
        code=code("search.py", survey.statistic_module),
    script:
        "../scripts/search.py"


rule injection_chunk:
    input:
        strain=lambda wildcards: survey.chunk_files("injections", wildcards.chunk),
        record="results/search/record.json",
    output:
        "results/search/chunks/injections-{chunk}.h5",
    log:
        "results/logs/search/injections-{chunk}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(lambda wildcards: survey.cost("injections", wildcards.chunk)),
    params:
        reading=lambda wildcards: survey.reading("injections", wildcards.chunk),
        per_amplitude=settings.search.per_amplitude,
        code=code("injection_chunk.py", survey.statistic_module),
    script:
        "../scripts/injection_chunk.py"


rule limits:
    input:
        chunks=every_chunk("injections"),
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
    log:
        "results/logs/search/limits.log",
    conda:
        ENVIRONMENT
    resources:
        **needs(
            costs.table_rows(35 * settings.search.per_amplitude * len(plan.setups)) + costs.FIGURES
        ),
    params:
        code=code("limits.py", survey.statistic_module),
    script:
        "../scripts/limits.py"
