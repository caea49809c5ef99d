# The campaign of Miller & Pierini, BinaryGFH-v2 (arXiv:2512.10539).
# config/config.yaml holds the defaults, which --configfile and --config extend.


include: "workflow/rules/plan.smk"
include: "workflow/rules/records.smk"
include: "workflow/rules/maps.smk"
include: "workflow/rules/injections.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/spin_up.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/deep.smk"
include: "workflow/rules/remnant.smk"
include: "workflow/rules/variants.smk"
include: "workflow/rules/search.smk"


rule all:
    default_target: True
    input:
        expand(PAPER_OUTPUTS, results="results"),
        rules.deep.input if "deep" in plan.config.methods else [],
        VARIANT_OUTPUTS,
