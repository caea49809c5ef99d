from binarygfh.io.tables.results import read_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.figures.design import band_figure, time_to_merger_figure
from binarygfh.paper.notes import changed_settings
from binarygfh.paper.plan.curves import curve_from
from binarygfh.plots.style import save_named

with job(snakemake) as params:
    design = read_table(snakemake.input.design)
    figures = {
        "fig01_time_to_merger": time_to_merger_figure(design),
        "fig07_band": band_figure(curve_from(params.curve), design, params.observing_days),
    }
    save_named(figures, snakemake.output, changed_settings(params.differences))
