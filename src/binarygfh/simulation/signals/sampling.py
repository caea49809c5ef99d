"""Samples of a `Binary` in one detector, over any part of its track.

The exact signal is computed at a few thousand nodes, and interpolated between them: the phase by
cubic Hermite splines, to about 1e-5 rad, and the amplitude linearly. The nodes belong to the
binary, so the samples do not depend on how time is cut into blocks.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicHermiteSpline

from binarygfh.data.baseband import STRAIN_UNIT, Baseband
from binarygfh.data.noise import NoiseModel
from binarygfh.physics.binary import Binary
from binarygfh.physics.chirp import Floats
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.simulation.signals.kernels import add_chirp

_LOG_FREQUENCY_STEP = 1e-3  # Between nodes, where the chirp is fast.
_TIME_STEP = 60.0  # s between nodes, where it is slow. The antenna pattern is straight to 1e-5.
_LARGEST_DOPPLER = 1.1e-4  # The Earth's speed over that of light, rounded up.
_EARTH_RADIUS = 0.022  # light s, rounded up.

_FADE = 4.0  # Hz over which a signal fades in or out, so that it neither clicks nor aliases.
_BASEBAND_GUARD = 1.0  # Hz left empty at each edge of heterodyned data.
_HIGHEST_SHARE_OF_NYQUIST = 0.98


def signal_strain(
    binary: Binary, detector: str, start: float, sample_rate: float, size: int
) -> NDArray[np.float64]:
    """`size` samples of real strain from GPS `start` on, at `sample_rate` [Hz].

    The signal fades out just below the Nyquist frequency, or where its track ends.
    """
    silence = Baseband(np.zeros(size, np.complex64), start, sample_rate, centre=0.0)
    _add(silence, binary, detector, (0.0, _HIGHEST_SHARE_OF_NYQUIST * sample_rate / 2))
    return STRAIN_UNIT * silence.samples.real.astype(np.float64)


def add_signal(
    data: Baseband,
    binary: Binary,
    detector: str,
    whitened_by: NoiseCurve | NoiseModel | None = None,
) -> Baseband:
    """A copy of `data` with all of the signal that its time and band hold. Gaps stay empty.

    Args:
        data: Heterodyned strain of `detector`. The signal fades in its outermost 5 Hz.
        binary: The source.
        detector: Such as "L1".
        whitened_by: For data that are white with unit variance, the noise that they stand for. For
            conditioned data that is their `noise`.
    """

    def whitening(frequency: Floats, gps_time: Floats) -> Floats:
        assert whitened_by is not None
        if isinstance(whitened_by, NoiseModel):
            psd = whitened_by.psd_at(frequency, gps_time) / whitened_by.density
        else:
            psd = whitened_by.psd_at(frequency)
        return STRAIN_UNIT / np.sqrt(2 * psd * data.sample_rate)

    reach = data.sample_rate / 2 - _BASEBAND_GUARD
    band = (data.centre - reach, data.centre + reach)
    result = replace(data, samples=data.samples.astype(np.complex64))
    _add(result, binary, detector, band, None if whitened_by is None else whitening)
    if data.live is not None:
        np.copyto(result.samples, 0, where=~data.live)
    return result


def _add(
    data: Baseband,
    binary: Binary,
    detector: str,
    band: tuple[float, float],
    gain: Callable[[Floats, Floats], Floats] | None = None,
) -> None:
    """Add the part of the signal in `band` to `data`, in place, times `gain`(frequency, GPS)."""
    low, high = np.clip(band, *binary.frequency_range)
    frequency = _node_frequencies(binary, data.start, data.start + data.duration, (low, high))
    if len(frequency) < 2:
        return
    signal = binary.received(detector, frequency)
    inside = np.minimum(frequency - low, high - frequency)
    amplitude = signal.amplitude / STRAIN_UNIT
    amplitude *= np.sin(np.pi / 2 * np.clip(inside / _FADE, 0, 1)) ** 2
    if gain is not None:
        amplitude *= gain(signal.frequency, binary.gps_coalescence + signal.time)

    nodes = (signal.time + (binary.gps_coalescence - data.start)) * data.sample_rate
    whole_seconds, fraction = divmod(data.start, 1)
    carrier_at_start = data.centre * whole_seconds % 1 + data.centre * fraction
    carrier = carrier_at_start + data.centre * nodes / data.sample_rate
    cycles = signal.phase / (2 * np.pi) - carrier
    cycles_per_sample = (signal.frequency - data.centre) / data.sample_rate
    spline = CubicHermiteSpline(nodes, cycles, cycles_per_sample)
    add_chirp(data.samples, nodes, np.ascontiguousarray(spline.c), amplitude)


def _node_frequencies(
    binary: Binary, start: float, end: float, band: tuple[float, float]
) -> Floats:
    """Ascending emitted frequencies in `band`, whose arrivals bracket GPS `start` to `end`."""
    earliest = max(binary.gps_coalescence - start, 0.0)
    latest = max(binary.gps_coalescence - end, 0.0)
    # Beyond the Earth's motion, the allowance holds a node on either side.
    allowance = 2 * _LARGEST_DOPPLER * earliest + _EARTH_RADIUS + _TIME_STEP
    earliest += allowance
    latest -= allowance
    low = max(band[0], binary.frequency_before_merger(earliest))
    high = min(band[1], binary.frequency_before_merger(latest))
    if low >= high:
        return np.empty(0)
    fast = np.exp(_multiples(_LOG_FREQUENCY_STEP, math.log(low), math.log(high)))
    slow = binary.frequency_before_merger(_multiples(_TIME_STEP, latest, earliest))
    # The two lattices meet where their steps are equal: the time to merger goes as f^(-8/3).
    meeting = binary.frequency_before_merger(3 / 8 * _TIME_STEP / _LOG_FREQUENCY_STEP)
    frequency = np.concatenate([slow[slow <= meeting], fast[fast > meeting], band])
    return np.unique(frequency[(frequency >= low) & (frequency <= high)])


def _multiples(step: float, low: float, high: float) -> Floats:
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1.0)
