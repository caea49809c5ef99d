from binarygfh.io.tables.results import read_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.figures.constraints import f_pbh_figure, f_tilde_figure
from binarygfh.paper.figures.efficiency import efficiency_figure
from binarygfh.paper.figures.sensitivity import sensitivity_figure, volume_figure
from binarygfh.paper.figures.spin_up import spin_up_figure
from binarygfh.plots.style import save_named

with job(snakemake) as params:
    tables = {
        name: read_table(path) for name, path in snakemake.input.items() if "variant" not in name
    }
    campaign = tables["efficiency"], tables["sensitivity"], tables["design"]
    figures = {
        "fig08_efficiency": efficiency_figure(*campaign),
        "fig09_sensitivity": sensitivity_figure(*campaign),
        "fig10_volume_and_rate": volume_figure(tables["rates"]),
        "fig11_f_tilde": f_tilde_figure(tables["constraints"], params.halo),
        "fig12_f_pbh": f_pbh_figure(tables["constraints"], params.halo),
        "spin_up_scan": spin_up_figure(tables["spin_up"]),
    }
    save_named(figures, snakemake.output)
