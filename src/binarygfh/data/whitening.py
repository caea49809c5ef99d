"""The filter that makes one block of a baseband white in the band, and empty beyond it."""

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.ndimage import label

from binarygfh.data.baseband import Baseband
from binarygfh.data.spectrogram import window_samples
from binarygfh.data.spectrum import FRAME, strain_asd

BLOCK = 248
"""One filter serves this long [s], from a multiple of it in GPS time. With `FRAME` s on either side
that makes an FFT of 256 s."""

FLAT_MARGIN = 3.0
"""Data are still white this far [Hz] beyond the band, for an FFT's neighbouring bins."""

_ROLL_OFF = 2.0  # Hz over which the gain then falls to zero.
_HOLLOW = 0.01  # A bin with less of the band's typical power has been filtered out,
_UNHEARD_OF = 1e-24  # if its ASD [Hz^-1/2] is also below any that a detector has had.
_SKIRT = 1 / 3  # So have its neighbours, up to where they have this much.


def passband(data: Baseband, band: tuple[float, float]) -> NDArray[np.float64]:
    """The gain for white noise in each bin of an FFT of `FRAME` s: 1 in `band`, and 0 far out."""
    rate = round(data.sample_rate)
    frequencies = data.centre + np.fft.fftfreq(FRAME * rate, 1 / rate)
    beyond = np.maximum(band[0] - frequencies, frequencies - band[1])
    inside = np.clip((FLAT_MARGIN + _ROLL_OFF - beyond) / _ROLL_OFF, 0, 1)
    return np.sin(np.pi / 2 * inside) ** 2


def impulse_response(gain: NDArray) -> NDArray[np.complex128]:
    """A filter of `FRAME` s with about this `gain` in each FFT bin. Negative lags come last."""
    return scipy.fft.ifft(gain) * np.fft.ifftshift(window_samples("hann", len(gain)))


def filtered(samples: NDArray[np.complex64], impulse: NDArray, rate: int) -> NDArray[np.complex64]:
    """Up to `BLOCK + 2 * FRAME` s of `samples`, convolved with an `impulse_response`."""
    size = scipy.fft.next_fast_len((BLOCK + 2 * FRAME) * rate)
    half = len(impulse) // 2
    padded = np.zeros(size, np.complex64)
    padded[:half] = impulse[:half]
    padded[-half:] = impulse[half:]
    return scipy.fft.ifft(scipy.fft.fft(samples, size) * scipy.fft.fft(padded))


def hollow_bins(spectrum: NDArray, in_band: NDArray[np.bool_], rate: int) -> NDArray[np.bool_]:
    """The bins of a `median_spectrum` from which a filter has taken the noise, with their skirts.

    A signal would have gone with the noise, so they must not be turned up again.
    """
    typical = np.median(spectrum[in_band])
    empty = (spectrum < _HOLLOW * typical) & (strain_asd(spectrum, rate) < _UNHEARD_OF) & in_band
    if not empty.any():
        return empty
    dips = np.fft.ifftshift(label(np.fft.fftshift(spectrum < _SKIRT * typical))[0])
    return np.isin(dips, dips[empty])
