from binarygfh.jobs.jobs import job
from binarygfh.paper.figures import maps
from binarygfh.paper.notes import changed_settings
from binarygfh.paper.summary.examples import read_maps
from binarygfh.plots.style import save_named

with job(snakemake) as params:
    noise, signal = read_maps(snakemake.input.noise), read_maps(snakemake.input.signal)
    figures = {
        "fig02_uniform_noise": maps.uniform_noise_figure(noise["gfh-v2"]),
        "fig03_uniform_signal": maps.uniform_signal_figure(signal["gfh-v2"]),
        "fig04_noise_and_mean": maps.noise_and_mean_figure(noise["binarygfh"]),
        "fig05_critical_ratio_noise": maps.noise_histogram_figure(noise["binarygfh"]),
        "fig06_critical_ratio_signal": maps.signal_figure(signal["binarygfh"], signal["gfh-v2"]),
    }
    save_named(figures, snakemake.output, changed_settings(params.differences))
