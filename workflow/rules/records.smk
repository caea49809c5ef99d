# What every campaign leaves beside its results: its settings, and its raw batches by plain names.


localrules:
    copy_from_store,
    resolved_config,


# A campaign reads its dear products from results/store, and the base campaign through these copies.
rule copy_from_store:
    input:
        unpack(campaigns.copied),
    output:
        "results/batches/{name}",
    log:
        "results/provenance/batches/{name}.txt",
    priority: 1
    conda:
        ENVIRONMENT
    shell:
        "cp {input.source:q} {output:q} && echo {input.source:q} > {log:q}"


rule resolved_config:
    input:
        campaigns.unless_stated,
    output:
        "{results}/config.yaml",
    log:
        "{results}/logs/config.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        text=of_plan(described.config_text),
    script:
        "../scripts/resolved_config.py"
