from binarygfh.io.products import read_product
from binarygfh.jobs.jobs import job
from binarygfh.paper.figures.overview import overview_figure
from binarygfh.paper.summary.examples import read_maps
from binarygfh.plots.style import save

with job(snakemake):
    peakmap, maps = read_product(snakemake.input.peakmap), read_maps(snakemake.input.maps)
    save(overview_figure(snakemake.wildcards.case, peakmap, maps), snakemake.output)
