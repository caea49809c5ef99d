"""The campaign of Miller & Pierini, BinaryGFH-v2 (arXiv:2512.10539)."""


configfile: workflow.source_path("config/config.yaml")


report: "workflow/report/workflow.rst"


include: "workflow/rules/plan.smk"
include: "workflow/rules/maps.smk"
include: "workflow/rules/injections.smk"
include: "workflow/rules/tables.smk"


rule all:
    default_target: True
    input:
        rules.sensitivity.output,
        rules.constraints.output,
        rules.collect.output,
        expand("results/maps/{case}/critical_ratio-{method}.h5", case=["noise","signal"], method=["binarygfh","gfh-v2"]),
