from binarygfh.io.products import read_product
from binarygfh.jobs.jobs import job
from binarygfh.paper.figures.overview import overview_figure
from binarygfh.paper.notes import changed_settings
from binarygfh.paper.summary.examples import read_maps
from binarygfh.plots.style import save_named

with job(snakemake) as params:
    peakmap, maps = read_product(snakemake.input.peakmap), read_maps(snakemake.input.maps)
    figure = overview_figure(snakemake.wildcards.case, peakmap, maps)
    save_named({"overview": figure}, snakemake.output, changed_settings(params.differences))
