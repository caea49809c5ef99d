from binarygfh.io.tables.results import read_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.figures.constraints import f_pbh_figure, f_tilde_figure
from binarygfh.paper.notes import changed_settings
from binarygfh.plots.style import save_named

with job(snakemake) as params:
    constraints = read_table(snakemake.input.constraints)
    figures = {
        "fig11_f_tilde": f_tilde_figure(constraints, params.runs),
        "fig12_f_pbh": f_pbh_figure(constraints, params.runs),
    }
    save_named(figures, snakemake.output, changed_settings(params.differences))
