"""One candidate: the power around its track, and how its SNR builds up along it."""

import math

import numpy as np
import scipy.fft
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from binarygfh.coherent.heterodyned import HeterodynedData
from binarygfh.plots.style import new_figure, styled

_SUB_BANDS = 12  # Of equal weight.
_DELAYS = 256


def _first_bins(data: HeterodynedData) -> np.ndarray:
    gathered = np.cumsum(data.signal_fraction.sum(axis=0))
    return np.unique(np.searchsorted(gathered, np.arange(_SUB_BANDS) / _SUB_BANDS))


def _powers(data: HeterodynedData, first: np.ndarray) -> np.ndarray:
    """[detector, sub-band, delay], in units of a sub-band's typical noise, less its own mean."""
    size = max(_DELAYS, 2 ** math.ceil(math.log2(len(data.frequencies))))
    pieces = np.split(data.weighted, first[1:], axis=1)
    power = np.abs([scipy.fft.ifft(piece, size, norm="forward") for piece in pieces]) ** 2
    means = np.add.reduceat(data.signal_fraction, first, axis=1)
    excess = np.fft.fftshift(power, axes=2).transpose(1, 0, 2) - means[..., None]
    return excess * len(first)


def _draw_power(axes: Axes, data: HeterodynedData, first: np.ndarray, excess: np.ndarray) -> None:
    size = excess.shape[2]
    delays = (np.arange(size + 1) - size / 2 - 0.5) / (size * data.step)
    edges = np.append(data.frequencies[first], data.frequencies[-1] + data.step) - data.step / 2
    image = axes.pcolormesh(delays, edges, excess.sum(axis=0), vmin=0, rasterized=True)
    axes.figure.colorbar(image, ax=axes, label="Excess power", pad=0.02)
    axes.set(xlabel="Time from the track [s]", ylabel="Frequency [Hz]")
    axes.set_title("Sub-bands, with the chirp removed")


def _draw_sum(axes: Axes, data: HeterodynedData, first: np.ndarray, excess: np.ndarray) -> None:
    weights = np.add.reduceat(data.signal_fraction, first, axis=1)
    fraction = np.append(0, np.cumsum(weights.sum(axis=0)))
    on_track = excess[:, :, excess.shape[2] // 2]
    for detector, own in zip(data.detectors, on_track, strict=True):
        axes.plot(fraction, np.append(0, np.cumsum(own)), "o-", label=detector)
    axes.set(
        xlabel="Fraction of a signal's SNR², from low frequency up", ylabel="Summed excess power"
    )
    axes.set_title("A signal rises evenly; an artefact jumps")
    axes.legend()


@styled()
def track_figure(data: HeterodynedData) -> Figure:
    """Two panels, from the data along a candidate's track."""
    figure = new_figure(9, 3.4)
    power, running = figure.subplots(1, 2)
    first = _first_bins(data)
    excess = _powers(data, first)
    _draw_power(power, data, first, excess)
    _draw_sum(running, data, first, excess)
    return figure
