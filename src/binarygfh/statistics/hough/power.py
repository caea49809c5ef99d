"""From strain to the equalised power that a peakmap is made of (the paper's Sec. III A)."""

import math
from numbers import Real
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.baseband import TIME_STEP
from binarygfh.data.condition import CONTEXT, condition
from binarygfh.data.equalise import equalise
from binarygfh.data.heterodyne import require_rate
from binarygfh.data.lines import Lines
from binarygfh.data.loading import check_strain_level, load
from binarygfh.data.segments import as_segments, within
from binarygfh.data.spectrogram import Window, make_spectrogram
from binarygfh.errors import InputError
from binarygfh.io.notes import gps_span, listed, note
from binarygfh.io.strain.array import as_strains

_FEWEST = 16  # FFTs, and bins. Each is divided by a mean over the other, good to 1/4 with so many.


class EqualisedPower(NamedTuple):
    """`power[time, frequency]` at the FFTs' GPS centres `times` and at `frequencies` [Hz]."""

    power: NDArray[np.float32]
    times: NDArray[np.float64]
    frequencies: NDArray[np.float64]


def equalised_power(
    strain: Any,
    t_fft: float,
    band: tuple[float, float],
    *,
    start: float | None = None,
    end: float | None = None,
    lines: Lines = (),
    window: Window = "tukey",
) -> EqualisedPower:
    """The power of short FFTs of one detector's strain, with a mean of 1 in Gaussian noise.

    The strain is conditioned as in a search: whitened, with its glitches gated. The FFTs overlap
    by half, and those that touch a gap are left out. `make_peakmap(*result)` selects the peaks.

    Args:
        strain: What `open_strain` or `strain_from_array` return, or a series of gwpy or PyCBC.
        t_fft: The length of an FFT [s], a multiple of 0.05.
        band: (low, high) [Hz]. The result has one more bin on either side.
        start, end: GPS times; by default those of the strain. All between is held in memory.
        lines: The (low, high) edges [Hz] of spectral lines to remove.
        window: "tukey", "hann" or "none".
    """
    strains = as_strains(strain)
    if len(strains) != 1:
        raise InputError(f"strain: holds {listed(strains)}; give one detector's")
    (own,) = strains.values()
    _check_arguments(t_fft, band, lines, window)
    for file in own.files:
        require_rate(str(file.path), file.sample_rate, band)
    spans = as_segments(own.spans)
    wanted = within(spans, -math.inf if start is None else start, math.inf if end is None else end)
    if len(wanted) == 0:
        raise InputError(f"start, end: miss the strain, of {gps_span(*own.spans.extent())}")
    if caution := check_strain_level(own, band):
        note(caution)

    # As in a search, FFTs begin at multiples of half their length in GPS time.
    first = math.ceil(wanted[0, 0] / (t_fft / 2)) * t_fft / 2
    last = wanted[-1, 1]
    white = condition(load(own, first - CONTEXT, last + CONTEXT, band), band, lines)
    spectrogram = make_spectrogram(white.crop(first, max(last - first, 0)), t_fft, band, window)
    if len(spectrogram.times) < _FEWEST:
        raise InputError(f"strain: holds fewer than {_FEWEST} unbroken FFTs of {t_fft:g} s")
    power = equalise(spectrogram, overwrite=True).power
    return EqualisedPower(power, spectrogram.times, spectrogram.frequencies)


def _check_arguments(t_fft: Any, band: Any, lines: Any, window: Any) -> None:
    steps = float(t_fft) / TIME_STEP if isinstance(t_fft, Real) else math.nan
    if not (0.5 < steps < math.inf and abs(steps - round(steps)) < 1e-9):
        raise InputError(f"t_fft: must be a positive multiple of {TIME_STEP} s, not {t_fft!r}")
    if not _are_ranges([band]) or len(band) != 2:
        raise InputError(f"band: must be (low, high) in Hz, not {band!r}")
    if (band[1] - band[0]) * t_fft < _FEWEST:
        raise InputError(f"band: holds fewer than {_FEWEST} bins of FFTs of {t_fft:g} s")
    if not _are_ranges(lines):
        raise InputError("lines: must be pairs (low, high) in Hz, as read_lines gives")
    if window not in get_args(Window):
        raise InputError(f"window: must be one of {', '.join(get_args(Window))}, not {window!r}")


def _are_ranges(pairs: Any) -> bool:
    try:
        return all(-math.inf < low <= high < math.inf for low, high, *_ in pairs)
    except (TypeError, ValueError):
        return False
