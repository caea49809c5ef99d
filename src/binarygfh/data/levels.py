"""Judging strain by its noise level, against what interferometers reach and against the rest.

A level is an amplitude spectral density [Hz^-1/2] that is typical of the band. Lines and chirps,
however loud, do not move it.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband
from binarygfh.data.gaps import GLITCH, NOT_STRAIN, TOO_LOUD, TOO_QUIET, TOO_SHORT, Gap, runs
from binarygfh.data.heterodyne import filter_edges
from binarygfh.data.kernels.conditioning import running_median
from binarygfh.data.spectrum import BROADBAND_STEP, broadband_power, strain_asd
from binarygfh.data.stretch import Stretch
from binarygfh.data.whitening import BLOCK

QUIETEST = 8e-26
"""Half of Cosmic Explorer's design level (LIGO-P1600143). Anything quieter holds no noise."""

LOUDEST = 1e-19
"""Fifty times TAMA's design level at 100 Hz, and 3000 times that of initial LIGO."""

OBSERVED = (1.5e-24, 4e-23)
"""The levels of LIGO itself, from the design of A+ to that of initial LIGO."""

WITHIN_LOCK = 6.0
"""A level this many times above or below that of its unbroken stretch is not the same noise."""

UNHEARD_OF_DROP = 3.0
"""Within an unbroken stretch, this smaller drop suffices if it ends below the `OBSERVED` levels."""

BETWEEN_LOCKS = 16.0
"""`WITHIN_LOCK` for data beyond a gap. It is more than separates initial from Advanced LIGO."""

NEIGHBOURS = 2
"""A block is compared with this many on either side: with 1240 s in all."""

PROBE_SECONDS = 2.0
"""The length of the FFTs of `probe_levels`."""

_SEISMIC_KNEE = 40.0  # Hz. Below it, LOUDEST rises as a seismic wall does,
_SEISMIC_SLOPE = 6  # with this power of the frequency.
_EDGE = 2.0  # Hz within the heterodyne filter's edges, where it is flat.
_STEADY_STEPS = 8  # QUIETEST applies to a median over this many values to either side.
_LONGEST_GLITCH = 3.0  # s. Louder data that end sooner are left to the gate, which cuts less.
_SHORTEST_ISLAND = 4.0  # s. Fewer good seconds between bad ones are chance.
_MARGIN = 0.5  # s cut on either side of the bad seconds.
_PROBE_BETA = 18.0  # Sidelobes below 1e-7 keep the seismic wall of raw strain out of the band.


def reachable(band: tuple[float, float]) -> tuple[float, float]:
    """The lowest and highest level that an interferometer may have in `band` [Hz]."""
    middle = sum(band) / 2
    return QUIETEST, LOUDEST * max(_SEISMIC_KNEE / middle, 1) ** _SEISMIC_SLOPE


def typical_level(levels: NDArray[np.float64], band: tuple[float, float]) -> float:
    """The level of the true noise among `levels`; NaN if no interferometer can have any of them.

    It is a weighted median. Levels count for less the farther they lie outside the `OBSERVED` ones,
    so that bad data do not win by being the greater part. Quiet ones lose weight more slowly, since
    they may be a simulation of a future detector.
    """
    lowest, highest = reachable(band)
    levels = np.sort(levels[(levels >= lowest) & (levels <= highest)])
    if len(levels) == 0:
        return math.nan
    weights = np.minimum(levels / OBSERVED[0], (OBSERVED[1] / levels) ** 2).clip(max=1)
    total = np.cumsum(weights)
    return float(levels[np.searchsorted(total, total[-1] / 2)])


def probe_levels(stretch: Stretch, band: tuple[float, float]) -> NDArray[np.float64]:
    """The median ASD in `band` [Hz] of each successive `PROBE_SECONDS` of real strain."""
    size = round(PROBE_SECONDS * stretch.sample_rate)
    if len(stretch.samples) < size:
        return np.empty(0)
    window = np.kaiser(size + 1, _PROBE_BETA)[:-1]
    frequencies = np.fft.rfftfreq(size, 1 / stretch.sample_rate)
    in_band = (frequencies >= band[0]) & (frequencies <= band[1])
    pieces = sliding_window_view(stretch.samples, size)[::size].clip(-1e200, 1e200)
    pieces -= pieces[:, :1]  # So that a constant has no noise at all.
    amplitude = np.median(np.abs(np.fft.rfft(pieces * window)[:, in_band]), axis=1)
    # The median of exponentially distributed power is ln 2 times its mean.
    return amplitude * math.sqrt(2 / (stretch.sample_rate * np.sum(window**2) * math.log(2)))


def judge_levels(
    raw: Baseband, band: tuple[float, float], distant_level: Callable[[int], float]
) -> list[Gap]:
    """The times at which the level of `raw` is not that of the detector's noise.

    Each `BLOCK` is compared with itself and its `NEIGHBOURS`. Where even their level is not an
    `OBSERVED` one, all of them may be bad, and data farther away decide.

    Args:
        raw: Whole seconds of the baseband of `band` [Hz].
        distant_level: Gives the `typical_level` of the hours around a GPS time, or NaN.

    Returns:
        Gaps that may overlap, and may reach into time that is not live.
    """
    low, high = filter_edges(band)
    levels = strain_asd(broadband_power(raw, low + _EDGE, high - _EDGE), raw.sample_rate)
    starts = raw.start + BROADBAND_STEP * np.arange(len(levels))
    segments = raw.segments()
    locks = np.searchsorted(segments[:, 0], starts, side="right") - 1

    lowest, highest = reachable(band)
    steady = running_median(levels, _STEADY_STEPS, _STEADY_STEPS)
    no_noise = np.isfinite(levels) & ~(steady >= lowest)
    floor, ceiling = _bounds(np.where(no_noise, np.nan, levels), starts, locks, band, distant_level)

    def gaps_of(bad: NDArray[np.bool_], reason: str) -> list[Gap]:
        return [
            Gap(starts[first] - _MARGIN, starts[stop - 1] + 1 + _MARGIN, reason)
            for first, stop in runs(bad, _SHORTEST_ISLAND / BROADBAND_STEP)
        ]

    impossible = [
        gap._replace(reason=GLITCH) if _is_brief(gap) else gap
        for gap in gaps_of(levels > highest, NOT_STRAIN)
    ]
    quiet = gaps_of(no_noise | (levels < floor), TOO_QUIET)
    loud = [
        Gap(starts[first] - _MARGIN, starts[stop - 1] + 1 + _MARGIN, TOO_LOUD)
        for first, stop in runs(levels > ceiling, bridge=1)
    ]
    unjudged = np.delete(segments, locks[np.isfinite(levels)], axis=0)
    return [
        *impossible,
        *quiet,
        *(gap for gap in loud if not _is_brief(gap)),
        *(Gap(start, end, TOO_SHORT) for start, end in unjudged.tolist()),
    ]


def _is_brief(gap: Gap) -> bool:
    return gap.end - gap.start <= _LONGEST_GLITCH + 2 * _MARGIN


def _bounds(
    levels: NDArray[np.float64],
    starts: NDArray[np.float64],
    locks: NDArray[np.intp],
    band: tuple[float, float],
    distant_level: Callable[[int], float],
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The lowest and highest good value of each of `levels`, or NaN.

    `starts` are their GPS times, and `locks` number the unbroken stretches that they lie in.
    """
    floor = np.full(len(levels), np.nan)
    ceiling = np.full(len(levels), np.nan)
    for block in np.unique(starts[np.isfinite(levels)] // BLOCK).astype(int) * BLOCK:
        own = slice(*np.searchsorted(starts, [block, block + BLOCK]))
        reach = NEIGHBOURS * BLOCK
        near = slice(*np.searchsorted(starts, [block - reach, block + BLOCK + reach]))
        reference = typical_level(levels[near], band)
        if not OBSERVED[0] <= reference <= OBSERVED[1]:
            distant = distant_level(block + BLOCK // 2)
            if max(distant / reference, reference / distant) > WITHIN_LOCK:
                reference = distant
        # No change between locks leads to a level that no detector has had.
        lowest = max(reference / BETWEEN_LOCKS, min(reference / WITHIN_LOCK, OBSERVED[0]))
        highest = reference * BETWEEN_LOCKS
        plausible = (levels[near] >= lowest) & (levels[near] <= highest)
        for lock in np.unique(locks[own]):
            lock_level = typical_level(levels[near][plausible & (locks[near] == lock)], band)
            in_lock = own.start + np.flatnonzero(locks[own] == lock)
            unheard_of = np.minimum(lock_level / UNHEARD_OF_DROP, OBSERVED[0])
            floor[in_lock] = np.fmax(lowest, np.maximum(lock_level / WITHIN_LOCK, unheard_of))
            ceiling[in_lock] = np.fmin(highest, lock_level * WITHIN_LOCK)
    return floor, ceiling
