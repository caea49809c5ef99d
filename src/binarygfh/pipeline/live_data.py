"""What a detector's data were like: live time, gaps and noise. The record and the page show it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband, Gap, gaps_within
from binarygfh.data.segments import Segments, time_before, total_time, within

SPECTRUM_POINTS = 800  # Across the band: a quarter of a hertz or finer in the paper's.
_HISTORY_STEP = 512  # s between the values of the noise level's history.


@dataclass(frozen=True, eq=False)
class LiveData:
    """What one detector held in a chunk's own time.

    Attributes:
        segments: The live time after gating.
        gated_seconds: The time that conditioning removed.
        gaps: The times whose samples were judged bad or gated, and why.
        spectrum: The median ASD [Hz^-1/2] at `spectrum_frequencies`; empty if nothing is live.
        history: Rows (GPS time, effective ASD): the flat ASD that gives an inspiral the same SNR.
    """

    segments: Segments
    gated_seconds: float
    gaps: tuple[Gap, ...]
    spectrum: NDArray[np.float64]
    history: NDArray[np.float64]


def spectrum_frequencies(band: tuple[float, float]) -> NDArray[np.float64]:
    """The frequencies [Hz] of `LiveData.spectrum`."""
    return np.linspace(*band, SPECTRUM_POINTS)


def describe_data(
    raw: Baseband, data: Baseband, start: int, end: int, band: tuple[float, float]
) -> LiveData:
    """Of the GPS times from `start` to `end`, from the `raw` and the conditioned `data`."""
    segments = within(data.segments(), start, end)
    gated = total_time(within(raw.segments(), start, end)) - total_time(segments)
    gaps = gaps_within(data.gaps, start, end)
    if data.noise is None or len(segments) == 0:
        return LiveData(segments, gated, gaps, np.empty(0), np.empty((0, 2)))
    frequencies = spectrum_frequencies(band)
    times = _middles(segments, start, end)
    weight = frequencies ** (-7 / 3)  # An inspiral's power at each frequency.
    inverse_psd = 1 / data.noise.psd_at(frequencies, times[:, None])
    effective_asd = np.average(inverse_psd, axis=1, weights=weight) ** -0.5
    spectrum = np.sqrt(data.noise.curve.psd_at(frequencies))
    return LiveData(segments, gated, gaps, spectrum, np.column_stack([times, effective_asd]))


def _middles(segments: Segments, start: int, end: int) -> NDArray[np.float64]:
    """The middle of the live time in each step of the history that has any."""
    elapsed = np.unique(time_before(segments, np.append(np.arange(start, end, _HISTORY_STEP), end)))
    edges = segments.ravel()
    return np.interp((elapsed[1:] + elapsed[:-1]) / 2, time_before(segments, edges), edges)
