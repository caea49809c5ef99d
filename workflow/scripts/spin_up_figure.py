from binarygfh.io.tables.results import read_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.figures.spin_up import spin_up_figure
from binarygfh.paper.notes import changed_settings
from binarygfh.plots.style import save_named

with job(snakemake) as params:
    figure = spin_up_figure(read_table(snakemake.input.spin_up))
    notes = ["Always in the paper's band and flat noise.", *changed_settings(params.differences)]
    save_named({"spin_up_scan": figure}, snakemake.output, notes)
