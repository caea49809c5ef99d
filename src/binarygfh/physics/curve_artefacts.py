"""Where a noise curve shows what was done to the strain or to the table, and not the detector.

A detector's noise is a sum of power laws with lines on top, so it rises from its best frequencies
towards both ends. Where a curve falls away instead, or has a narrow dip, a filter made that.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

CALIBRATED = (10.0, 2000.0)
"""The frequencies [Hz] at which published strain is valid, and in which filters are looked for."""

_POINTS_PER_OCTAVE = 48
_SMOOTHING_POINTS = 17  # A median over a third of an octave removes lines and the violin modes.
_HIGHEST_HIGH_PASS = 300.0  # Hz. Above it, violin modes and a low-pass's side lobes make peaks.
_LOWEST_LOW_PASS = 50.0  # Hz. Below it, real curves fall from shelves and bumps.
_FALL = np.log(3)  # Of the ASD. No design curve in LALSimulation bends away by this much.
_RIDGE = np.log([2, 1.15])  # Its least height over the valleys below and above it in frequency.
_HIGHEST_RIDGE = 100.0  # Hz. Advanced LIGO, tuned for high frequencies, has a real one at 150 Hz.
_STOP_BAND = np.log(100)  # No detector's noise falls by this much from a shelf above 50 Hz.
_NOTCH_SCATTERS = 15  # Median deviations. A single periodogram dips by less than this and `_FALL`.
_NARROWEST_PADDING = 1.1  # A factor in frequency. Rounding makes shorter runs of equal values.


class Artefacts(NamedTuple):
    """Which rows of a curve are `measured`, and the `causes` of the others, in words."""

    measured: NDArray[np.bool_]
    causes: list[str]


def find_artefacts(frequencies: NDArray[np.float64], asd: NDArray[np.float64]) -> Artefacts:
    """The rows of a curve that are padding, or that a high-pass, low-pass or notch has lowered."""
    measured, causes = _without_padding(frequencies, asd)
    low, high = np.clip(frequencies[measured][[0, -1]], *CALIBRATED)
    if high < 2 * low:
        return Artefacts(measured, causes)

    points = round(_POINTS_PER_OCTAVE * np.log2(high / low)) + 1
    f = np.geomspace(low, high, points)
    floor = _running_median(np.interp(np.log(f), np.log(frequencies), np.log(asd)))
    if (knee := _low_pass_knee(f, floor)) is not None:
        f, floor = f[: knee + 1], floor[: knee + 1]
        measured &= frequencies <= f[-1]
        causes.append(f"falls away above {f[-1]:.0f} Hz, as from a low-pass filter")
    if (knee := _high_pass_knee(f, floor)) is not None:
        f, floor = f[knee:], floor[knee:]
        measured &= frequencies >= f[0]
        causes.append(f"falls away below {f[0]:.0f} Hz, as from a high-pass filter")

    depth = np.interp(frequencies, f, floor, left=np.nan, right=np.nan) - np.log(asd)
    # A notch reaches as far as the curve stays below its floor.
    stretch = np.cumsum(~(depth > 0))
    scatter = np.nanmedian(np.abs(depth)) if np.isfinite(depth).any() else 0
    is_deep = measured & (depth > _FALL + _NOTCH_SCATTERS * scatter)
    notched = (depth > 0) & np.isin(stretch, stretch[is_deep])
    if notched.any():
        deepest = frequencies[np.argmax(np.where(notched, depth, 0))]
        causes.append(f"has narrow dips, the deepest at {deepest:.4g} Hz, as from notch filters")
    return Artefacts(measured & ~notched, causes)


def _without_padding(frequencies: NDArray, asd: NDArray) -> Artefacts:
    """Leave out a run of one value at either end, unless the curve is flat nearly all over."""
    changes = np.flatnonzero(~np.isclose(asd[1:], asd[:-1], rtol=1e-9, atol=0))
    measured = np.ones(len(asd), bool)
    causes = []
    if len(changes):
        last_low, first_high = frequencies[changes[0]], frequencies[changes[-1] + 1]
        if last_low > max(_NARROWEST_PADDING * frequencies[0], CALIBRATED[0]):
            measured &= frequencies > last_low
            causes.append(f"is padded with a constant below {last_low:.4g} Hz")
        if first_high < min(frequencies[-1] / _NARROWEST_PADDING, CALIBRATED[1]):
            measured &= frequencies < first_high
            causes.append(f"is padded with a constant above {first_high:.4g} Hz")
    left = np.clip(frequencies[measured], *CALIBRATED)
    if len(left) < 2 or left[-1] < 2 * left[0]:
        return Artefacts(np.ones(len(asd), bool), [])
    return Artefacts(measured, causes)


def _running_median(values: NDArray) -> NDArray[np.float64]:
    padded = np.pad(values, _SMOOTHING_POINTS // 2, mode="edge")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, _SMOOTHING_POINTS), axis=1)


def _peaks(values: NDArray) -> NDArray[np.bool_]:
    """Which of `values` are local maxima. An end is none."""
    return np.pad((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]), 1)


def _rise(values: NDArray) -> NDArray[np.float64]:
    """How far each of `values` lies above the least before it."""
    return np.asarray(values - np.minimum.accumulate(values))


def _high_pass_knee(f: NDArray, floor: NDArray) -> int | None:
    """The index below which the log ASD `floor` falls away; None if it does not.

    Shot noise rises as f, so in real noise ASD / f has no peak far above its value lower down. A
    gentle filter only digs a second valley into the seismic wall, with a ridge between the two.
    """
    tilted = floor - np.log(f)
    is_steep = (_rise(tilted) > _FALL) & (f < _HIGHEST_HIGH_PASS)
    is_ridge = (_rise(floor) > _RIDGE[0]) & (_rise(floor[::-1])[::-1] > _RIDGE[1])
    for height, is_high in ((tilted, is_steep), (floor, is_ridge & (f < _HIGHEST_RIDGE))):
        knees = np.flatnonzero(_peaks(height) & is_high)
        if len(knees):
            return int(knees[np.argmax(height[knees])])
    return None


def _low_pass_knee(f: NDArray, floor: NDArray) -> int | None:
    """The index above which the log ASD `floor` falls away; None if it does not.

    At a knee the curve turns steeper than f^(-1/2). Real noise does so on the shoulder of a bump,
    but then it stops falling, and is never as deep as a filter's stop band.
    """
    tilted = floor + np.log(f) / 2
    falls_to_the_end = tilted[-_POINTS_PER_OCTAVE // 2] > tilted[-1]
    is_high = floor - floor[-1] > (_FALL if falls_to_the_end else _STOP_BAND)
    knees = np.flatnonzero(_peaks(tilted) & is_high & (f > _LOWEST_LOW_PASS))
    if not len(knees):
        return None
    # The last of the high ones: the filter's side lobes are far lower.
    return int(knees[tilted[knees] > tilted[knees].max() - np.log(1.5)][-1])
