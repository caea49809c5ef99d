"""From equalised power to the CR map: beside pyhough, and by our three methods."""

from functools import cache, partial

import numpy as np
from measure import injector, megabytes, seconds, show
from numpy.typing import NDArray

from binarygfh import (
    PAPER_CONFIGURATIONS,
    Configuration,
    Grid,
    gfh_v1,
    gfh_v2,
    hough_transform,
    make_grid,
    make_peakmap,
)
from binarygfh.data.equalise import equalise
from binarygfh.data.spectrogram import Spectrogram, make_spectrogram

BATCH, DAY = 16, 86400


def spectrogram(c: Configuration, index: int = 0) -> Spectrogram:
    """Equalised noise in double precision, with times from the middle, for both programs."""
    s = equalise(make_spectrogram(injector(c).noise_only(index), c.t_fft, c.band))
    # An FFT at time 0 would put its peaks on pyhough's bin edges, where rounding decides.
    times = s.times - s.times[[0, -1]].mean() + 0.01
    return Spectrogram(s.power.astype(float), times, s.frequencies)


def grid_of(c: Configuration, s: Spectrogram, uniform: bool = False) -> Grid:
    """The configuration's whole grid."""
    return make_grid(make_peakmap(s.power, s.times, s.frequencies), c.chirp_mass, uniform=uniform)


def ours(c: Configuration, s: Spectrogram, grid: Grid | None = None) -> NDArray:
    """The CR map, through the public functions."""
    peakmap = make_peakmap(s.power, s.times, s.frequencies, 2.5)
    return hough_transform(peakmap, grid or make_grid(peakmap, c.chirp_mass)).critical_ratio


def theirs(c: Configuration, s: Spectrogram, k: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """pyhough's CR map, counts and bin edges. It is handed the rows of k."""
    from pyhough import gfh, pm

    days = s.times / DAY
    t, f, power, index = pm.make_peakmap_from_spectrogram(days, s.frequencies, s.power.T, 2.5)
    job = gfh.make_hm_job_struct(*c.band, c.t_fft, c.duration, 11 / 3, 0.5, k, 0.0)
    counts, job = gfh.LongT_GENERALIZED_fasthough_nonuni(np.array([t, f, power]), job)
    p0 = np.diff(index) / (len(s.frequencies) - 2)
    mean, sigma = gfh.vary_p0_hfdf_compute_mu_sigma_nonuni_grids(
        job["gridx"], -k, 11 / 3, c.t_fft, *c.band, days, 0.0, p0
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        cr = (counts - mean.T) / sigma.T
    return cr, counts, np.append(job["gridx"], job["gridx"][-1] + job["dx"][-1])


@cache
def pyhough_seconds(c: Configuration) -> float:
    """CPU time of one map."""
    s = spectrogram(c)
    return seconds(partial(theirs, c, s, grid_of(c, s).k))


def _row(c: Configuration) -> dict[str, object]:
    batch = [spectrogram(c, index) for index in range(BATCH)]
    s, grid, peer = batch[0], grid_of(c, batch[0]), pyhough_seconds(c)
    one = seconds(lambda: ours(c, s))
    each = seconds(lambda: [ours(c, member, grid) for member in batch]) / BATCH
    _, counts, edges = theirs(c, s, grid.k)
    peakmap = make_peakmap(s.power, s.times, s.frequencies)
    same = hough_transform(peakmap, Grid(grid.k, edges, 0.0)).counts
    return {
        "configuration": c.name,
        "pyhough [ms]": 1e3 * peer,
        "ours [ms]": 1e3 * one,
        "ratio": peer / one,
        "ratio in a batch": peer / each,
        "pyhough [MB]": megabytes(lambda: theirs(c, s, grid.k)),
        "ours [MB]": megabytes(lambda: ours(c, s)),
        "unequal pixels": f"{np.sum(same != counts)} of {counts.size}",
    }


def beside_pyhough() -> None:
    """Equalised power to CR map, on one thread"""
    show(map(_row, PAPER_CONFIGURATIONS))


def three_methods() -> None:
    """The transform alone, in ms"""
    rows = []
    for c in PAPER_CONFIGURATIONS:
        s = spectrogram(c)
        peakmap, uniform = make_peakmap(s.power, s.times, s.frequencies), grid_of(c, s, True)
        works = {
            "GFH-v1": partial(gfh_v1, peakmap, uniform),
            "GFH-v2": partial(gfh_v2, peakmap, uniform),
            "BinaryGFH-v2": partial(hough_transform, peakmap, grid_of(c, s)),
        }
        times = {name: 1e3 * seconds(work) for name, work in works.items()}
        v1, v2, new = times.values()
        rows.append({"configuration": c.name, **times, "v1/v2": v1 / v2, "Binary/v2": new / v2})
    show(rows)
