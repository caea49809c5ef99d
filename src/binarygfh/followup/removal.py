"""Taking a loud signal out of the data, to hear what else is there and to measure the noise."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from scipy.interpolate import BSpline, CubicHermiteSpline
from scipy.ndimage import maximum_filter1d, median_filter

from binarygfh.coherent.design import FIT, LOUD
from binarygfh.coherent.heterodyned import Band, phasor
from binarygfh.coherent.template import Template
from binarygfh.data.baseband import STRAIN_UNIT, Baseband
from binarygfh.data.condition import condition, noise_curve, without_lines
from binarygfh.data.lines import Lines
from binarygfh.data.spectrum import FRAME
from binarygfh.data.whitening import impulse_response
from binarygfh.followup.result import FollowUp
from binarygfh.physics.chirp import Floats
from binarygfh.physics.detector import ROTATION, displacements
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.waveform import PIVOT, phase_terms

Samples = NDArray[np.complex64]

_SUMS_PER_SECOND = 32  # The envelope is fitted to sums over this fraction of a second.
_HOLLOW = 0.1  # An ASD below this fraction of the upper quartile's has been filtered out,
_SKIRT = 2  # and so, in part, has what is this near [Hz].
_FLOOR_WIDTH = 8  # Hz. The noise's floor under its lines is a median over this width.
_FEWEST_SUMS = 8
_CHUNK = 2**18  # Samples handled at once.


class _Piece(NamedTuple):
    """Some samples of a signal: their `place` in the data, and ln(frequency / PIVOT) at each."""

    place: slice
    log_f: NDArray
    samples: Samples


class _Sums(NamedTuple):
    """The envelope's `amplitudes` [sum] as short stretches of data give them, at these `log_f`.

    `norms` are the chirp's squared magnitude, summed over each stretch. `drift` is the most that
    the Earth's motion can have turned the envelope's phase by then [rad].
    """

    log_f: Floats
    amplitudes: NDArray[np.complex128]
    norms: Floats
    drift: Floats


class _Chirp:
    """A template as a detector's baseband holds it, apart from a slowly changing envelope."""

    def __init__(self, data: Baseband, template: Template) -> None:
        half = data.sample_rate / 2
        band = max(data.centre - half, 5.0), data.centre + half
        foot, top = np.minimum(band, template.last_frequency)
        frequencies = np.geomspace(foot, top, 4096)
        before = template.coalescence - template.time(frequencies)
        # A free-form track may turn back beyond the band in which it was fitted.
        rising = np.diff(before) < 0
        runs = np.split(np.arange(len(rising)), np.flatnonzero(np.diff(rising)) + 1)
        run = max(runs, key=lambda run: len(run) * rising[run[0]])
        self.frequencies = frequencies[run]
        self.elapsed = template.coalescence - data.start - before[run]
        # The phase against time follows from the Fourier phase by stationary phase.
        offsets = self.frequencies - data.centre
        fourier = template.coefficients @ phase_terms(self.frequencies)
        self.phases = -2 * np.pi * offsets * before[run] - fourier
        self.slopes = 2 * np.pi * offsets
        held = np.clip(self.elapsed, 0, data.duration) + (data.start - template.coalescence)
        self.drift = _drift(self.frequencies, template.coalescence, held)
        self.data = data
        self.live = np.ones(len(data.samples), bool) if data.live is None else data.live
        self.rate = data.sample_rate
        self.size = max(round(self.rate / _SUMS_PER_SECOND), 1)
        self.first = max(math.ceil(self.elapsed[0] * self.rate), 0)
        stop = min(math.floor(self.elapsed[-1] * self.rate), len(data.samples))
        self.stop = stop if rising[run[0]] else self.first

    def sums(self) -> _Sums | None:
        """What the data say of the envelope; None if they hold under a second of the chirp."""
        if self.stop - self.first < self.rate:
            return None
        pieces = []
        for here, log_f, samples in self._pieces():
            starts = np.arange(0, len(samples), self.size)
            squares = np.abs(samples) ** 2 * self.live[here]
            products = self.data.samples[here] * samples.conj()
            norms = np.add.reduceat(squares, starts, dtype=float)
            overlaps = np.add.reduceat(products, starts, dtype=complex)
            moments = np.add.reduceat(squares * log_f, starts)
            pieces.append(np.array([overlaps, moments, norms])[:, norms > 0])
        overlaps, moments, norms = np.concatenate(pieces, axis=1)
        if len(norms) < _FEWEST_SUMS:
            return None
        log_f = (moments / norms).real
        drift = np.interp(log_f, np.log(self.frequencies / PIVOT), self.drift)
        return _Sums(log_f, overlaps / norms, norms.real, drift)

    def shaped(self, envelope: BSpline) -> Iterator[_Piece]:
        """Its live samples, multiplied by an `envelope` in ln f."""
        for here, log_f, samples in self._pieces():
            factor = envelope(np.clip(log_f, envelope.t[0], envelope.t[-1]))
            signal = (samples * factor * self.live[here]).astype(np.complex64)
            yield _Piece(here, log_f.astype(np.float32), signal)

    def _pieces(self) -> Iterator[_Piece]:
        """Its samples, a few minutes at a time."""
        phase = CubicHermiteSpline(self.elapsed, self.phases, self.slopes)
        step = _CHUNK // self.size * self.size
        for first in range(self.first, self.stop, step):
            here = slice(first, min(first + step, self.stop))
            elapsed = np.arange(here.start, here.stop) / self.rate
            log_f = np.interp(elapsed, self.elapsed, np.log(self.frequencies / PIVOT))
            growth = np.exp(2 / 3 * log_f, dtype=np.float32)  # Eq. 3
            yield _Piece(here, log_f, phasor(phase(elapsed)) * growth)


def _drift(frequencies: Floats, coalescence: float, times: Floats) -> Floats:
    """A bound on the phase [rad] that the Earth's motion gathers along a track, for any source.

    The track passes `frequencies` at `times` [s] since its `coalescence`. The delay changes by no
    more than a detector's path, and the antenna pattern turns at twice the Earth's rate at most.
    Livingston, being near the equator, has about the longest path.
    """
    steps = np.linalg.norm(np.diff(displacements(["L1"], coalescence, times)[:, 0]), axis=0)
    turns = 2 * np.pi * frequencies[1:] * steps + 2 * ROTATION * np.abs(np.diff(times))
    return np.append(0, np.cumsum(turns))


def without(raw: Mapping[str, Baseband], found: FollowUp) -> dict[str, Baseband]:
    """Heterodyned strain by detector, of any band and span, without the signal that was `found`.

    The signal is taken as the template times a complex envelope, a cubic spline in ln f that is
    fitted to these data. It absorbs the antenna pattern, the Earth's motion and small errors of
    the template. The spline has about as many knots as the SNR, and one more for each radian by
    which the Earth may turn the phase. Each takes one sample's worth of noise. As much fresh
    Gaussian noise is put back, so that the track leaves no hole.
    """
    assert found.template is not None
    snr = max(found.snr, FIT.approximate_knots) if found.snr_is_lower_bound else found.snr
    return {
        name: _subtracted(data, _fitted_signal(name, data, found.template, snr))
        for name, data in raw.items()
    }


def condition_around(
    detector: str,
    raw: Baseband,
    band: Band,
    lines: Lines,
    template: Template,
    snr: float,
) -> Baseband:
    """As `condition`, but the noise and the gates are found with a loud signal taken out."""
    pieces = list(_fitted_signal(detector, without_lines(raw, lines), template, snr))
    white = condition(_subtracted(raw, pieces), band, lines)
    if white.noise is None or white.live is None:
        return white
    shift = round((raw.start - white.start) * raw.sample_rate)
    scale = STRAIN_UNIT * math.sqrt(white.noise.density / (2 * raw.sample_rate))
    for here, log_f, signal in pieces:
        times = raw.start + np.arange(here.start, here.stop) / raw.sample_rate
        gain = scale / np.sqrt(white.noise.psd_at(PIVOT * np.exp(log_f, dtype=float), times))
        there = slice(here.start + shift, here.stop + shift)
        white.samples[there] += signal * (gain * white.live[there]).astype(np.float32)
    return white


def _subtracted(raw: Baseband, pieces: Iterable[_Piece]) -> Baseband:
    samples = raw.samples.copy()
    for piece in pieces:
        samples[piece.place] -= piece.samples
    return replace(raw, samples=samples)


def _fitted_signal(
    detector: str, raw: Baseband, template: Template, snr: float
) -> Iterator[_Piece]:
    """The chirp times its envelope, less fresh noise; nothing if the data hold too little of it."""
    chirp = _Chirp(raw, template)
    sums = chirp.sums()
    noise = None if sums is None else noise_curve(raw)
    if sums is None or noise is None:
        return
    frequencies = PIVOT * np.exp(sums.log_f)
    weights = sums.norms / _without_hollows(noise).psd_at(frequencies)
    amplitudes = sums.amplitudes
    # The envelope would also follow a line near the track, and smear it over several hertz.
    if snr > LOUD.leaking_snr:
        # The signal itself looks like a line. So the lines are found, and turned down, in what a
        # rough envelope leaves.
        rough = _smooth(sums, amplitudes, weights, FIT.knots[0])
        rest = _subtracted(raw, chirp.shaped(rough))
        noise = noise_curve(rest) or noise
        amplitudes = rough(sums.log_f) + _amplitudes_without_lines(rest, template, noise)
        noise = _floor(noise)
        weights = sums.norms / _without_hollows(noise).psd_at(frequencies)
    elif np.max(noise.psd_at(frequencies) / _floor(noise).psd_at(frequencies)) > FIT.strong_line**2:
        amplitudes = _amplitudes_without_lines(raw, template, noise)

    rng = np.random.default_rng([abs(round(1e3 * template.coalescence)), *detector.encode()])
    variances = 2 * raw.sample_rate * noise.psd_at(frequencies) / STRAIN_UNIT**2 / sums.norms
    refill = np.sqrt(variances / 2) * (rng.standard_normal((len(variances), 2)) @ [1, 1j])
    knots = int(np.clip(snr, *FIT.knots))
    yield from chirp.shaped(_smooth(sums, amplitudes - refill, weights, knots))


def _without_hollows(noise: NoiseCurve) -> NoiseCurve:
    """The curve, bridged where a filter has taken the noise away, as at a baseband's edges.

    The sums there hold what leaks from other frequencies. Weighted as if free of noise, they would
    bend the envelope, and its subtraction would leave a burst in the band.
    """
    hollow = noise.asd < _HOLLOW * np.quantile(noise.asd, 0.75)
    kept = ~maximum_filter1d(hollow, 2 * _SKIRT * FRAME + 1)
    return NoiseCurve(noise.frequencies[kept], noise.asd[kept]) if kept.any() else noise


def _floor(noise: NoiseCurve) -> NoiseCurve:
    """The curve without its lines."""
    median = median_filter(noise.asd, _FLOOR_WIDTH * FRAME + 1, mode="nearest")
    return NoiseCurve(noise.frequencies, np.minimum(noise.asd, median))


def _amplitudes_without_lines(data: Baseband, template: Template, noise: NoiseCurve) -> NDArray:
    """Those of `_Sums`, after the lines of the data's `noise_curve` are filtered to its floor."""
    import scipy.signal  # It takes half a second, and few searches come here.

    impulse = np.fft.fftshift(impulse_response(np.fft.ifftshift(_floor(noise).asd / noise.asd)))
    centred = impulse[1:].astype(np.complex64)  # An odd length shifts nothing.
    samples = scipy.signal.oaconvolve(data.samples, centred, mode="same")
    sums = _Chirp(replace(data, samples=samples), template).sums()
    assert sums is not None
    return sums.amplitudes


def _smooth(sums: _Sums, y: NDArray, weights: Floats, count: int) -> BSpline:
    """A weighted least-squares cubic spline in ln f, through a value `y` for each of the `sums`.

    It has up to `count` knots that are even in ln f, and one more for each radian of their drift.
    """
    x = sums.log_f
    number = np.interp(x, x[[0, -1]], [0, count - 1]) + sums.drift - sums.drift[0]
    # Knots sit on every third point at most, so none falls in a gap.
    places = np.searchsorted(number, np.linspace(0, number[-1], round(number[-1]) + 1)[1:-1])
    places = places // 3 * 3
    inner = x[np.unique(places[(places > 2) & (places < len(x) - 3)])]
    knots = np.concatenate([[x[0]] * 4, inner, [x[-1]] * 4])
    design = BSpline.design_matrix(x, knots, 3)
    weighted = design.T.multiply(weights / weights.mean())
    normal = weighted @ design
    bands = np.array([np.pad(normal.diagonal(k), (k, 0)) for k in (3, 2, 1, 0)])
    bands[-1] = bands[-1] * (1 + 1e-9) + 1e-20  # Keeps a coefficient without data at zero.
    return BSpline(knots, scipy.linalg.solveh_banded(bands, weighted @ y), 3)
