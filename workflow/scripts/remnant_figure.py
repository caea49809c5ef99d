from binarygfh.io.tables.results import read_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.notes import changed_settings, search_settings
from binarygfh.paper.remnant_results import remnant_figure
from binarygfh.plots.style import save_named

with job(snakemake) as params:
    figure = remnant_figure(read_table(snakemake.input.remnant))
    notes = [search_settings(params.noise, params.critical_ratio)]
    notes += changed_settings(params.differences)
    save_named({"remnant_reach": figure}, snakemake.output, notes)
