"""A trigger: a loud track in one window of data, whichever statistic found it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from binarygfh.data.baseband import Baseband
from binarygfh.data.spectrogram import Spectrogram, Window, make_spectrogram
from binarygfh.physics.design import Configuration

Lines = tuple[tuple[float, float], ...]

MOST_PER_WINDOW = 64
"""Triggers kept from one window. Only a loud signal or artefact makes more than a few."""


class Trigger(NamedTuple):
    """The track has `frequency_hz` at `gps_reference`, and spins up at leading order with `k`.

    `excess` is what the statistic gathered beyond noise, whose standard deviation is `sigma`.
    `local_sigma` is the normal deviate that is as rare in one template; triggers are ranked by it.
    """

    configuration: str
    t_fft: float
    window_start: float
    data_start: float
    data_end: float
    gps_reference: float
    frequency_hz: float
    k: float
    chirp_mass_msun: float
    gps_coalescence: float
    excess: float
    sigma: float
    critical_ratio: float
    local_sigma: float
    templates: float
    veto: str = ""

    def frequency(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """The track's frequency at GPS `times`; infinite after it has merged."""
        x = self.frequency_hz ** (-8 / 3) - 8 / 3 * self.k * (times - self.gps_reference)
        with np.errstate(divide="ignore"):
            return np.maximum(x, 0) ** (-3 / 8)


def level_of(expected: float, templates: float | NDArray) -> NDArray[np.float64]:
    """The `local_sigma` that noise exceeds in about `expected` of a window's templates."""
    return -ndtri(np.minimum(expected / templates, 0.1))


@dataclass(frozen=True, eq=False)
class Span:
    """Conditioned data as one configuration sees it. Its windows share one spectrogram."""

    data: Baseband
    configuration: Configuration
    window: Window = "tukey"
    peak_threshold: float = 2.5
    lines: Lines = ()

    @cached_property
    def _spectrogram(self) -> Spectrogram:
        c, hop = self.configuration, self.configuration.t_fft / 2
        start = np.floor(self.data.start / hop) * hop  # FFTs lie on a lattice of GPS times.
        data = self.data.crop(start, self.data.start + self.data.duration - start)
        return make_spectrogram(data, c.t_fft, c.band, self.window)

    def spectrogram(self, start: float) -> Spectrogram:
        """The FFTs that lie within the window that begins at `start`."""
        c, whole = self.configuration, self._spectrogram
        ends = start + 0.499 * c.t_fft, start + c.duration - 0.499 * c.t_fft
        rows = slice(*np.searchsorted(whole.times, ends))
        return Spectrogram(whole.power[rows], whole.times[rows], whole.frequencies)

    @cached_property
    def vetoed(self) -> NDArray[np.bool_]:
        """The frequency bins that touch a listed line."""
        return touching(self._spectrogram.frequencies, self.configuration.t_fft, self.lines)


def touching(frequencies: NDArray[np.float64], t_fft: float, lines: Lines) -> NDArray[np.bool_]:
    """Which of the FFT bins centred on `frequencies` overlap one of `lines`."""
    touched, half = np.zeros(len(frequencies), bool), 0.5 / t_fft
    for low, high in lines:
        touched |= (frequencies + half > low) & (frequencies - half <= high)
    return touched
