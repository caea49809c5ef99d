from binarygfh.io.tables.results import read_table
from binarygfh.jobs.jobs import job
from binarygfh.paper.figures.campaigns import TABLES, Campaign, campaign_notes
from binarygfh.paper.figures.efficiency import efficiency_figure
from binarygfh.paper.figures.sensitivity import sensitivity_figure, volume_figure
from binarygfh.paper.notes import changed_settings, search_settings
from binarygfh.plots.style import save_named

with job(snakemake) as params:
    given = snakemake.input
    campaigns = [Campaign(*(read_table(given[table]) for table in TABLES))]
    for i, (name, differences) in enumerate(params.variants.items()):
        tables = (read_table(given[f"variant_{table}"][i]) for table in TABLES)
        campaigns.append(Campaign(*tables, name, differences))
    figures = {
        "fig08_efficiency": efficiency_figure(campaigns),
        "fig09_sensitivity": sensitivity_figure(campaigns),
        "fig10_volume_and_rate": volume_figure(campaigns),
    }
    settings = [
        search_settings(params.noise, params.critical_ratio),
        *changed_settings(params.differences),
    ]
    save_named(figures, snakemake.output, campaign_notes(campaigns, settings))
