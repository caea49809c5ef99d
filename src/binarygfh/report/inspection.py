"""What a pass through a detector's strain finds: live time, gaps and the noise level."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from igwn_segments import segment, segmentlist
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.signal import get_window

from binarygfh.data.stretch import Stretch
from binarygfh.errors import InputError
from binarygfh.io.strain.opening import Strain
from binarygfh.io.strain.timeline import TIME_TOLERANCE

_BLOCK_SECONDS = 256
_FFT_SECONDS = 2.0
# The level of each FFT is tallied in steps of this much in its logarithm, to bound the memory.
_LEVEL_STEP = 1e-3
_LISTED = 10


@dataclass(frozen=True)
class StrainSummary:
    """`live` and `gaps` divide the files' span. `asd` [Hz^-1/2] is the median level in `band`.

    `asd` is None where no stretch is long enough for an FFT.
    """

    live: segmentlist
    gaps: segmentlist
    band: tuple[float, float]
    asd: float | None


def summarise(strain: Strain, band: tuple[float, float]) -> StrainSummary:
    """Read all of `strain` once, a block at a time."""
    _require_band(strain, band)
    live: list[segment] = []
    tally: dict[int, int] = defaultdict(int)
    for stretch in _stretches(strain):
        start = stretch.start
        if live and start - live[-1][1] < 2 * TIME_TOLERANCE:
            start = live.pop()[0]
        live.append(segment(start, stretch.end))
        for level in _log_levels(stretch, band):
            tally[round(level / _LEVEL_STEP)] += 1
    span = segment(strain.files[0].start, max(file.end for file in strain.files))
    gaps = segmentlist([span]) - segmentlist(live)
    return StrainSummary(
        live=segmentlist(live),
        gaps=segmentlist(gap for gap in gaps if abs(gap) > 2 * TIME_TOLERANCE),
        band=band,
        asd=math.exp(_LEVEL_STEP * _median(tally)) if tally else None,
    )


def describe(strain: Strain, summary: StrainSummary) -> str:
    """A report for the terminal."""
    files = strain.files
    start, end = files[0].start, max(file.end for file in files)
    live = abs(summary.live)
    low, high = summary.band
    noise = f"not measured: no stretch of {_FFT_SECONDS:g} s"
    if summary.asd is not None:
        noise = f"{summary.asd:.3g} Hz^-1/2 (median ASD, {low:g}-{high:g} Hz)"
    gaps = [_span(*gap) for gap in summary.gaps]
    fields = {
        "detector": [strain.detector],
        "files": _shortened([str(file.path) for file in files]),
        "format": [", ".join(sorted({file.format for file in files}))],
        "channel": sorted({file.channel for file in files if file.channel}),
        "GPS span": [_span(start, end)],
        "sample rate": [", ".join(f"{r:g} Hz" for r in sorted({f.sample_rate for f in files}))],
        "live time": [f"{_seconds(live)} s ({100 * live / (end - start):.1f}%)"],
        "gaps": [str(len(gaps)) if gaps else "none", *_shortened(gaps)],
        "noise": [noise],
    }
    return "\n".join(
        f"{'' if position else name:<13}{value}"
        for name, values in fields.items()
        for position, value in enumerate(values)
    )


def _require_band(strain: Strain, band: tuple[float, float]) -> None:
    low, high = band
    if not 0 < low <= high - 1:
        raise InputError(f"the band {low:g}-{high:g} Hz must start above 0 and be 1 Hz or wider")
    for file in strain.files:
        if high > file.sample_rate / 2:
            raise InputError(
                f"{file.path}: the band {low:g}-{high:g} Hz is above its Nyquist frequency, "
                f"{file.sample_rate / 2:g} Hz"
            )


def _stretches(strain: Strain) -> Iterator[Stretch]:
    for start, end in strain.spans:
        for block in range(math.ceil((end - start) / _BLOCK_SECONDS)):
            yield from strain.read(
                start + block * _BLOCK_SECONDS, min(start + (block + 1) * _BLOCK_SECONDS, end)
            )


def _log_levels(stretch: Stretch, band: tuple[float, float]) -> NDArray[np.float64]:
    """ln ASD of each FFT, from the median power in the band, which lines do not move."""
    length = round(_FFT_SECONDS * stretch.sample_rate)
    if len(stretch.samples) < length:
        return np.empty(0)
    # Sidelobes below 1e-7 keep the seismic wall of raw strain out of the band.
    window = get_window(("kaiser", 18), length)
    frequencies = np.fft.rfftfreq(length, 1 / stretch.sample_rate)
    in_band = (frequencies >= band[0]) & (frequencies <= band[1])
    pieces = sliding_window_view(stretch.samples, length)[::length]
    amplitude = np.median(np.abs(np.fft.rfft(pieces * window)[:, in_band]), axis=1)
    # The median of exponentially distributed power is ln 2 times its mean.
    asd = amplitude * math.sqrt(2 / (stretch.sample_rate * np.sum(window**2) * math.log(2)))
    return np.log(asd[(asd > 0) & np.isfinite(asd)])


def _median(tally: dict[int, int]) -> int:
    values = sorted(tally)
    counts = np.cumsum([tally[value] for value in values])
    return values[int(np.searchsorted(counts, counts[-1] / 2))]


def _seconds(value: float) -> str:
    return f"{value:.4f}".rstrip("0").rstrip(".")


def _span(start: float, end: float) -> str:
    return f"{_seconds(start)} to {_seconds(end)} ({_seconds(end - start)} s)"


def _shortened(items: list[str]) -> list[str]:
    more = len(items) - _LISTED
    return [*items[:_LISTED], f"and {more} more"] if more > 0 else items
