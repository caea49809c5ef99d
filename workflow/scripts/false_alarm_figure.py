from binarygfh.io.tables.results import read_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.figures.false_alarms import false_alarm_figure
from binarygfh.paper.notes import changed_settings, search_settings
from binarygfh.plots.style import save_named

with job(snakemake) as params:
    figure = false_alarm_figure(read_table(snakemake.input.false_alarms))
    notes = [
        search_settings(params.noise, params.critical_ratio),
        *changed_settings(params.differences),
    ]
    save_named({"false_alarm_cost": figure}, snakemake.output, notes)
