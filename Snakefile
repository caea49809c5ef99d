# The campaign of Miller & Pierini, BinaryGFH-v2 (arXiv:2512.10539).
# config/config.yaml holds the defaults, which --configfile and --config extend.


report: "workflow/report/workflow.rst"


include: "workflow/rules/plan.smk"
include: "workflow/rules/maps.smk"
include: "workflow/rules/injections.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/spin_up.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/deep.smk"
include: "workflow/rules/search.smk"


rule all:
    default_target: True
    input:
        rules.collect.output,
        rules.sensitivity.output,
        rules.constraints.output,
        rules.spin_up.output,
        PAPER_OUTPUTS,
        rules.deep.output if "deep" in settings.methods else [],
