from pathlib import Path

from binarygfh.io.atomic import write_text
from binarygfh.io.tables.results import read_table, write_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.plan.curves import curve_from
from binarygfh.paper.summary.examples import read_maps
from binarygfh.paper.summary.table import Evidence, describe_run, summary_table
from binarygfh.paper.summary.text import as_html, as_markdown
from binarygfh.paper.summary.threshold import threshold_cost

with job(snakemake) as params:
    evidence = Evidence(
        **{Path(path).stem: read_table(path) for path in snakemake.input.tables},
        noise_maps=read_maps(snakemake.input.noise),
        signal_maps=read_maps(snakemake.input.signal),
        design_curve=curve_from(params.curve),
        design_curve_choice=params.curve["curve"],
        noise_choice=params.noise,
        runs=params.runs,
        critical_ratio=params.critical_ratio,
        differences=params.differences,
    )
    table, run = summary_table(evidence), describe_run(evidence)
    cost = threshold_cost(read_table(snakemake.input.false_alarms), evidence.setup)
    write_table(snakemake.output.csv, table)
    write_text(snakemake.output.markdown, as_markdown(table, run, cost))
    write_text(snakemake.output.html, as_html(table, run, cost))
