"""From equalised power to the CR map: beside pyhough, and by our three methods."""

from functools import cache, partial

import numpy as np
from kernels import compiled_gfh_v1
from measure import injector, megabytes, once, seconds, show
from numpy.typing import NDArray

from binarygfh import (
    PAPER_CONFIGURATIONS,
    Configuration,
    Grid,
    Peakmap,
    gfh_v1,
    gfh_v2,
    hough_transform,
    hough_transform_batch,
    make_grid,
    make_peakmap,
)
from binarygfh.data.equalise import equalise
from binarygfh.data.spectrogram import Spectrogram, make_spectrogram
from binarygfh.statistics.hough.transform import MAPS_PER_PASS, number_counts

DAY = 86400
THRESHOLD = 2.5


def spectrogram(configuration: Configuration, index: int = 0) -> Spectrogram:
    """Equalised noise in double precision, with times from the middle, for both programs."""
    data = injector(configuration).noise_only(index)
    noise = equalise(make_spectrogram(data, configuration.t_fft, configuration.band))
    # An FFT at time 0 would put its peaks on pyhough's bin edges, where rounding decides.
    times = noise.times - noise.times[[0, -1]].mean() + 0.01
    return Spectrogram(noise.power.astype(float), times, noise.frequencies)


def peakmap_from(noise: Spectrogram) -> Peakmap:
    """Our peakmap."""
    return make_peakmap(noise.power, noise.times, noise.frequencies, THRESHOLD)


def grid_of(configuration: Configuration, noise: Spectrogram) -> Grid:
    """The configuration's whole grid."""
    return make_grid(peakmap_from(noise), configuration.chirp_mass)


def ours(configuration: Configuration, batch: list[Spectrogram]) -> list[NDArray]:
    """The CR maps, through the public functions. They share one grid, which is made here."""
    peakmaps = list(map(peakmap_from, batch))
    grid = make_grid(peakmaps[0], configuration.chirp_mass)
    return [each.critical_ratio for each in hough_transform_batch(peakmaps, grid)]


def theirs(
    configuration: Configuration, noise: Spectrogram, k: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    """pyhough's CR map, counts and bin edges. It is handed the rows of k."""
    from pyhough import gfh, pm

    days = noise.times / DAY
    t, f, power, index = pm.make_peakmap_from_spectrogram(
        days, noise.frequencies, noise.power.T, THRESHOLD
    )
    job = gfh.make_hm_job_struct(
        *configuration.band, configuration.t_fft, configuration.duration, 11 / 3, 0.5, k, 0.0
    )
    counts, job = gfh.LongT_GENERALIZED_fasthough_nonuni(np.array([t, f, power]), job)
    p0 = np.diff(index) / (len(noise.frequencies) - 2)
    mean, sigma = gfh.vary_p0_hfdf_compute_mu_sigma_nonuni_grids(
        job["gridx"], -k, 11 / 3, configuration.t_fft, *configuration.band, days, 0.0, p0
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        cr = (counts - mean.T) / sigma.T
    return cr, counts, np.append(job["gridx"], job["gridx"][-1] + job["dx"][-1])


@cache
def pyhough_seconds(configuration: Configuration) -> float:
    """CPU time of one map."""
    noise = spectrogram(configuration)
    return seconds(partial(theirs, configuration, noise, grid_of(configuration, noise).k))


def _row(configuration: Configuration) -> dict[str, object]:
    batch = [spectrogram(configuration, index) for index in range(MAPS_PER_PASS)]
    k = grid_of(configuration, batch[0]).k
    peer = pyhough_seconds(configuration)
    one = seconds(lambda: ours(configuration, batch[:1]))
    each = seconds(lambda: ours(configuration, batch)) / len(batch)

    _, counts, edges = theirs(configuration, batch[-1], k)
    peakmaps = list(map(peakmap_from, batch))
    same = hough_transform_batch(peakmaps, Grid(k, edges, 0.0))[-1].counts
    return {
        "configuration": configuration.name,
        "pyhough [ms]": 1e3 * peer,
        "one [ms]": 1e3 * one,
        "ratio": peer / one,
        "in a batch [ms]": 1e3 * each,
        "ratio in a batch": peer / each,
        "pyhough [MB]": megabytes(lambda: theirs(configuration, batch[0], k)),
        "one [MB]": megabytes(lambda: ours(configuration, batch[:1])),
        "batch [MB]": megabytes(lambda: ours(configuration, batch)),
        "unequal pixels": f"{np.sum(same != counts)} of {counts.size}",
    }


def beside_pyhough() -> None:
    """Equalised power to CR map, on one thread"""
    show(map(_row, PAPER_CONFIGURATIONS))


def _methods(configuration: Configuration) -> dict[str, object]:
    spectrograms = (spectrogram(configuration, index) for index in range(MAPS_PER_PASS))
    batch = list(map(peakmap_from, spectrograms))
    peakmap = batch[0]
    grid = make_grid(peakmap, configuration.chirp_mass)
    uniform = make_grid(peakmap, configuration.chirp_mass, uniform=True)
    v1 = seconds(partial(compiled_gfh_v1, peakmap, uniform), 0.5)
    v2 = seconds(partial(gfh_v2, peakmap, uniform), 0.5)
    binary = seconds(partial(hough_transform, peakmap, grid), 0.5)
    v2_batch = seconds(lambda: sum(1 for _ in number_counts(batch, uniform)), 0.5)
    binary_batch = seconds(partial(hough_transform_batch, batch, grid), 0.5)

    plain = gfh_v1(peakmap, uniform)
    others = compiled_gfh_v1(peakmap, uniform), gfh_v2(peakmap, uniform)
    return {
        "configuration": configuration.name,
        "GFH-v1": 1e3 * v1,
        "GFH-v2": 1e3 * v2,
        "BinaryGFH-v2": 1e3 * binary,
        "v1/v2": v1 / v2,
        "Binary/v2": binary / v2,
        "v2 in a batch": 1e3 * v2_batch / len(batch),
        "Binary in a batch": 1e3 * binary_batch / len(batch),
        "NumPy v1": 1e3 * once(partial(gfh_v1, peakmap, uniform)),
        "unequal pixels": sum(
            np.sum(counts != plain) for counts in (*others, next(number_counts(batch, uniform)))
        ),
    }


def three_methods() -> None:
    """The transform alone, in ms a map; all compiled but the NumPy GFH-v1"""
    show(map(_methods, PAPER_CONFIGURATIONS))
