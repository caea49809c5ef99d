# The variants' results: each one's own tables, and one table of them all. Any other file of a
# variant is made if it is asked for, or if the variant changes a key that only that file shows.


rule variants:
    input:
        checked(
            "variants",
            **tables("efficiency", "sensitivity", "rates"),
            variant_efficiency=of_variants("efficiency"),
            variant_sensitivity=of_variants("sensitivity"),
            variant_rates=of_variants("rates"),
        ),
    output:
        table("variants"),
    log:
        **records("variants"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(costs.Cost(seconds=5)),
    params:
        names=of_plan(lambda plan: [BASE, *campaigns.variants_of(plan)]),
        code=code("variants.py"),
    script:
        "../scripts/variants.py"


VARIANT_OUTPUTS = [
    "results/tables/variants.csv",
    *expand(
        rules.resolved_config.output + rules.constraints.output,
        results=list(map(folder_of, campaigns.plans)),
    ),
    *expand(rules.constraint_figures.output, results=campaigns.folders("projections")),
    *expand(rules.spin_up_figure.output, results=campaigns.folders("spin_up")),
    *expand(rules.map_figures.output, results=campaigns.folders("example")),
    *expand(rules.design_figures.output, results=campaigns.folders("design.curve")),
    *expand(
        rules.deep_figures.output,
        results=[
            folder_of(name)
            for name, each in campaigns.plans.items()
            if "deep" in each.config.methods
        ],
    ),
]
