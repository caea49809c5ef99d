from binarygfh.campaign.jobs import job
from binarygfh.io.products import read_product
from binarygfh.plots.overview import overview_figure
from binarygfh.plots.style import save
from binarygfh.sensitivity.summary_examples import read_maps

with job(snakemake):
    peakmap, maps = read_product(snakemake.input.peakmap), read_maps(snakemake.input.maps)
    save(overview_figure(snakemake.wildcards.case, peakmap, maps), snakemake.output)
