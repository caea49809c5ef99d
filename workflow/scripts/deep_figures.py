from binarygfh.io.tables.results import read_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.figures.comparison import cost_figure, deep_f_pbh_figure
from binarygfh.paper.notes import changed_settings
from binarygfh.plots.style import save_named

with job(snakemake) as params:
    tables = {name: read_table(path) for name, path in snakemake.input.items()}
    figures = {
        "deep_volume_and_cost": cost_figure(tables["comparison"]),
        "deep_f_pbh": deep_f_pbh_figure(tables["constraints"], tables["deep"], params.runs),
    }
    save_named(figures, snakemake.output, changed_settings(params.differences))
