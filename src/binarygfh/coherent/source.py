"""The likelihood of one physical source in all detectors, near a coherent fit.

A fit's antenna response is free. A source's follows from its direction n, inclination i and
polarisation psi, as the Earth turns. With U(t) = F+ - i Fx at psi = 0, and up to a constant phase,

    A(t) = (U + e U*) / (1 + u)^2,   u = (1 - cos i) / (1 + cos i),   e = u^2 exp(-4 i psi)

For cos i < 0, the other handedness, U and U* change places. Let sigma be the optimal SNR at unit
distance and rho the matched-filter SNR. Sources are isotropic and uniform in volume, so the
integral over the orbital phase and the distance r is, for rho well above 1,

    integral of exp(-sigma^2 / 2 r^2) I0(rho sigma / r) r^2 dr = sigma^3 rho^-5 exp(rho^2 / 2)

up to a constant. The time, masses and spin change the phase as the Earth's motion does. They are
integrated by Laplace's method, about their own best values for each direction and handedness.
The integrals over e and n are sums.
"""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import lal
import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from binarygfh.coherent.coordinates import SKY_AXES, Coordinates, phase_errors, sky_basis
from binarygfh.coherent.design import FIT, LOUD
from binarygfh.coherent.fit import Fit
from binarygfh.coherent.heterodyned import HeterodynedData, phasor
from binarygfh.coherent.likelihood import PRIOR_PRECISION, drift_basis, response_basis
from binarygfh.coherent.skymap import DISTANCE_LEVELS, Pixels, SkyMap, area_of, centres_of, refined
from binarygfh.physics.chirp import Floats, strain_amplitude
from binarygfh.physics.detector import Complexes, Orientation, source_amplitudes, unit_vector
from binarygfh.physics.waveform import phase_terms

_WIDEST = 8.0  # Hz in a sum of bins. A delay of 5 ms within it loses 0.5% of the power.
_LONGEST = 900.0  # s in a sum of bins. The Earth turns by 4 degrees.
_NEWTON_STEPS = (2, 5)  # For a track of hours, and of days.
_RATES = np.linspace(-7, 7, 71)  # At which a phase may turn, over the Earth's rate.
_RIDGE = 0.1  # Keeps a start from a polarisation that the detectors hardly see. Tuned.
_MOST_GAIN = 4.0  # In ln L, that a parabola is trusted to add to a value that was computed.
_ROUGH_POLARISATIONS = 24  # Values of e, among which each of those steps follows the best.
_BLOCK = 256  # Directions at once. Their arrays fit in the cache.
_DRAWS = 1024  # Directions from which the distance is found.
_LATTICE = 4096  # Directions, 3 degrees apart, from which a quick posterior draws
_DIRECTIONS_PER_SNR = (5, 14)  # so many, for one detector and for more.
_GOLDEN_ANGLE = np.pi * (3 - math.sqrt(5))


class _Sources(NamedTuple):
    """Arrays [handedness, direction, polarisation].

    `log_weight` is the log of each one's term in the posterior, `power` its rho^2 / 2, and `norm`
    its sum of |A|^2 `signal_fraction`.
    """

    log_weight: NDArray
    power: NDArray
    norm: NDArray


class SourcePosterior:
    """The posterior of a physical source, given the data of a `fit` in some of its `detectors`.

    By default these are all. Bins are added up in short runs, and those of all detectors are one
    flat axis [sum]. A signal above `LOUD.calibrated_snr` counts as if it had that SNR.

    A `quick` one has no map. It sums over a sample of directions, which gives `log_evidence` to
    about 0.3 near the threshold, and keeps the fit's own coordinates.
    """

    def __init__(
        self, fit: Fit, detectors: Sequence[str] | None = None, quick: bool = False
    ) -> None:
        self.quick = quick
        peak = fit.peak
        self.data = data = peak.data
        self.damping = min(1.0, LOUD.calibrated_snr / peak.snr)
        self.sidereal_time = lal.GreenwichMeanSiderealTime(data.seed.coalescence)
        rows = [data.detectors.index(name) for name in detectors or data.detectors]
        starts = _runs(data)
        shape = len(rows), len(starts)

        def sums(values: NDArray) -> NDArray:
            return np.add.reduceat(values[..., rows, :], starts, axis=-1)

        def means(values: NDArray) -> NDArray:
            weights = data.signal_fraction + 1e-30
            return (sums(values * weights) / sums(weights)).reshape(*values.shape[:-2], -1)

        self.values = (self.damping * sums(peak.aligned)).ravel().astype(np.complex64)
        self.fraction = sums(data.signal_fraction).ravel().astype(np.float32)
        self.antenna = means(response_basis(data)).astype(np.complex64)
        self.response = means(peak.response).astype(np.complex64).reshape(shape)
        snr_squared = 2 * np.abs(self.damping * self.response.ravel()) ** 2 * self.fraction
        self.snr_squared = float(snr_squared.sum())
        # About one polarisation for each patch of e that the data can tell from the next.
        self.polarisations = int(np.clip(self.snr_squared / 2, 96, 512))

        # The phase that a source adds to `values` is `phase` + n @ `sky` + x @ `basis`. The
        # coordinates x span the binaries that the fit allows, with a Gaussian prior. The first two,
        # time and chirp mass, have a flat one.
        near = fit.beam.coordinates
        if not quick:
            template, errors, _ = fit.restart(fit.band)
            coherent = phase_errors(data.frequencies, data.signal_fraction.sum(axis=0))
            near = Coordinates.around(template, errors, fit.space, coherent)
        offset = near.seed.offset_from(data.seed) + near.centre - peak.offset
        terms = np.vstack([offset, near.axes[:-SKY_AXES]]) @ phase_terms(data.frequencies)
        terms = means(terms[:, None] + np.zeros(data.values.shape))
        self.sky = means(sky_basis(data))
        self.phase = terms[0] - peak.point[-SKY_AXES:] @ self.sky
        basis = terms[1:] - np.average(terms[1:], 1, snr_squared, keepdims=True)
        prior = np.diag(PRIOR_PRECISION * (np.arange(len(basis)) >= 2))

        # x is scaled so that the log posterior has unit curvature for the fit's own response.
        scale = np.linalg.inv(np.linalg.cholesky((basis * snr_squared) @ basis.T + prior))
        self.basis, self.prior = scale @ basis, scale @ prior @ scale.T
        self.log_width = float(np.sum(np.log(np.diag(scale))))

        # The x that best cancels a phase [sum], apart from a constant in each detector.
        own = self.basis.reshape(-1, *shape)
        weights = snr_squared.reshape(shape) + 1e-30
        own = own - np.sum(own * weights, 2, keepdims=True) / np.sum(weights, 1, keepdims=True)
        own = own.reshape(len(own), -1)
        weighted = own * snr_squared
        self.cancelling = -np.linalg.solve(weighted @ own.T + self.prior, weighted).T
        angle = drift_basis(data)[0]
        rotation = math.sqrt(np.sum(angle**2 * data.signal_fraction))  # rad rms
        self.is_long = rotation > FIT.much_rotation
        # A map needs the peak of every direction, and a sum over directions only the highest few.
        self.tries_rates = self.is_long if quick else rotation > FIT.least_rotation
        self.turning = np.outer(
            _RATES, means(angle + np.zeros(data.values.shape)) @ self.cancelling
        )

        # How much earlier each detector is reached for a unit of each axis of n, and for the fit.
        frequencies = means(data.frequencies + np.zeros(data.values.shape)).reshape(shape)
        sweep = frequencies - np.average(frequencies, 1, weights, keepdims=True)
        self.timing = np.sum(weights * (2 * np.pi * sweep) ** 2, axis=1) + 1e-30  # 1 / s^2
        leads = self.sky.reshape(-1, *shape) / (2 * np.pi * frequencies)
        self.leads = np.sum(leads * weights, axis=2) / weights.sum(axis=1)
        self.fitted_leads = peak.point[-SKY_AXES:] @ self.leads

    @cached_property
    def log_evidence(self) -> float:
        """The log of the likelihood ratio's mean over sources, up to a constant of the fit."""
        if not self.quick:
            return float(logsumexp(self._sky[1]))
        ra, dec, areas = self._sampled_directions()
        evidence = float(logsumexp(self.log_density(ra, dec), b=areas))
        if not math.isfinite(evidence):
            raise FloatingPointError("the likelihood of a source is not finite")
        return evidence

    @property
    def log_bayes_factor(self) -> float:
        """For a source against noise, at its best time, masses and spin, up to a fixed constant."""
        return (self.log_evidence - self.log_width) / self.damping**2

    def sky_map(self) -> SkyMap:
        """The posterior of the direction, and of the distance."""
        pixels, held = self._sky
        probabilities = softmax(held)
        densities = probabilities / area_of(pixels)
        ra, dec = np.degrees(self._likeliest)[:, 0].tolist()
        arrays = self._distances(pixels, probabilities), pixels, densities
        return SkyMap(ra, dec, *(tuple(array.tolist()) for array in arrays))

    def expected(self) -> Floats:
        """The SNR^2 [detector, bin] of the source that fits best, in the likeliest direction."""
        power = self._sources(*self._likeliest).power
        hand, _, place = np.unravel_index(np.argmax(power), power.shape)
        circular = np.tensordot(self._circular(*self._likeliest)[0], response_basis(self.data), 1)
        circular = circular.conj() if hand else circular
        response = circular + _spiral(self.polarisations)[place] * circular.conj()
        shares = np.abs(response) ** 2 * self.data.signal_fraction
        return 2 * power.max() / self.damping**2 * shares / shares.sum()

    def log_density(self, ra: Floats, dec: Floats) -> Floats:
        """The log of the posterior per steradian [direction], not normalised. Angles in rad."""
        densities = []
        for first in range(0, len(ra), _BLOCK):
            terms = self._sources(*(own[first : first + _BLOCK] for own in (ra, dec))).log_weight
            top = terms.max(axis=(0, 2), keepdims=True)
            # The floor keeps clear of subnormal numbers, which are slow.
            total = np.exp(np.maximum(terms - top, -60)).sum(axis=(0, 2), dtype=float)
            densities.append(top.ravel() + np.log(total / self.polarisations))
        return np.concatenate(densities) + self.log_width

    @cached_property
    def _sky(self) -> tuple[Pixels, Floats]:
        # One detector's map has no narrow ring.
        pixels, held = refined(self.log_density, rounds=3 if len(self.response) > 1 else 1)
        if not np.isfinite(held).all():
            raise FloatingPointError("the likelihood of a source is not finite")
        return pixels, held

    def _sampled_directions(self) -> tuple[Floats, Floats, Floats]:
        """Right ascensions and declinations, and the solid angle that each stands for.

        Most have about the fit's delays between the detectors, with twice its errors. A fifth are
        anywhere, since a faint detector's delay may be that of its noise.
        """
        longitudes, latitudes, vectors = _lattice()
        missed = vectors @ self.leads - self.fitted_leads
        missed -= (missed @ self.timing / self.timing.sum())[:, None]
        chances = 0.8 * softmax(-(missed**2) @ self.timing / 8) + 0.2 / len(vectors)
        snr = max(math.sqrt(self.snr_squared), FIT.faintest_source)
        count = round(_DIRECTIONS_PER_SNR[len(self.timing) > 1] * snr)
        count *= 4 if self.is_long else 1  # Days of the Earth's motion leave only a small patch.
        # Steps of the golden ratio do not beat with the lattice's own spiral, as even ones can.
        places = (np.arange(count) + np.arange(count) * _GOLDEN_ANGLE / (2 * np.pi) % 1) / count
        drawn = np.searchsorted(np.cumsum(chances), places)
        areas = 4 * np.pi / (len(vectors) * chances[drawn] * count)
        return longitudes[drawn] + self.sidereal_time, latitudes[drawn], areas

    @property
    def _likeliest(self) -> tuple[Floats, Floats]:
        pixels, held = self._sky
        return centres_of(pixels[[np.argmax(held - np.log(area_of(pixels)))]])

    def _circular(self, ra: Floats, dec: Floats) -> Complexes:
        """The components [direction, 5] of U."""
        return source_amplitudes(Orientation(ra, dec, 0.0, 1.0), self.sidereal_time).T  # type: ignore[arg-type]

    def _sources(self, ra: Floats, dec: Floats) -> _Sources:
        circular = self._circular(ra, dec).astype(np.complex64) @ self.antenna
        circular = np.array([circular, circular.conj()])  # [handedness, direction, sum]
        phase = self.phase + unit_vector(ra - self.sidereal_time, dec).T @ self.sky

        point = self._start(circular, phase)
        scale = self._scale(circular[0])
        for _ in range(_NEWTON_STEPS[self.is_long]):
            sources, slopes = self._at(circular, phase, point, scale, _ROUGH_POLARISATIONS)
            best = np.argmax(sources.log_weight, axis=-1)[..., None, None]
            point = point + (scale.mT @ np.take_along_axis(slopes, best, axis=-1))[..., 0]
        return self._at(circular, phase, point, scale, self.polarisations)[0]

    def _start(self, circular: NDArray, phase: Floats) -> Floats:
        """x [handedness, direction, x] at which the phase follows the fit's.

        Over hours the phase of U turns by radians. It can also slip by whole turns where the
        response is small, and the fit may have put a steady turning into the masses. So the data
        choose: with and without that phase, and among the `_RATES`.
        """
        ratio = self.response * circular.reshape(2, len(phase), *self.response.shape).conj()
        turns = np.angle(ratio * np.roll(ratio, 1, axis=-1).conj())
        turned = np.cumsum(turns, axis=-1).reshape(circular.shape)
        if not self.tries_rates:
            return (phase + turned) @ self.cancelling
        starts = np.array([phase + turned, phase + 0 * turned]) @ self.cancelling
        aligned = self.values * phasor(phase + starts @ self.basis)
        rates = phasor(self.turning @ self.basis).T
        # The power of the best response h U + h' U*, by least squares in the two amplitudes.
        a, b = (aligned * circular.conj()) @ rates, (aligned * circular) @ rates
        plain = (1 + _RIDGE) * (np.abs(circular) ** 2 @ self.fraction)[..., None]
        mixed = (circular**2 @ self.fraction)[..., None]
        powers = plain * (np.abs(a) ** 2 + np.abs(b) ** 2) - 2 * (a * b.conj() * mixed).real
        powers /= plain**2 - np.abs(mixed) ** 2
        starts += self.turning[powers.argmax(axis=-1)]
        return np.where(
            np.diff(powers.max(axis=-1), axis=0)[0, ..., None] > 0, starts[1], starts[0]
        )

    def _scale(self, circular: NDArray) -> NDArray:
        """[direction, x, x]: the inverse Cholesky factor of the log posterior's curvature in x.

        It differs with the direction, which decides what part of a long track is loud.
        """
        weights = np.abs(circular) ** 2 * self.fraction.astype(float)
        weights /= weights.sum(axis=1, keepdims=True)
        mean = weights @ self.basis.T
        squares = np.tensordot(weights, self.basis[:, None] * self.basis, (1, 2))
        curvature = self.snr_squared * (squares - mean[:, None] * mean[..., None]) + self.prior
        return np.linalg.inv(np.linalg.cholesky(curvature)).astype(np.float32)

    def _at(
        self, circular: NDArray, phase: Floats, point: Floats, scale: NDArray, polarisations: int
    ) -> tuple[_Sources, NDArray]:
        """The sources, from an expansion about x = `point`; and their scaled slopes [..., x, e].

        With the data d, a = sum d U* and b = sum d U, a source of polarisation e has

            power = rho^2 / 2 = |a + b e*|^2 / norm,   norm = sum |U + e U*|^2 signal_fraction

        Laplace's method in x then adds |slope|^2 / 2 to the power, subtracts the prior's
        x @ prior @ x / 2, and multiplies the weight by the determinant of `scale`.

        Args:
            circular: U [handedness, direction, sum].
            phase: What each direction adds at x = 0 [direction, sum], in rad.
            point: x [handedness, direction, x].
            scale: From `_scale`.
            polarisations: The number of values of e.
        """
        aligned = self.values * phasor(phase + point @ self.basis)
        weights = np.vstack([np.ones(len(self.values)), self.basis]).T.astype(np.complex64)
        # The overlap with A is a + b e*. After it come its derivatives by x, over i.
        a, b = (aligned * circular.conj()) @ weights, (aligned * circular) @ weights
        # So all that is needed is linear in 1, |e|^2, e and e*.
        a0, b0 = a[..., :1].conj(), b[..., :1].conj()
        products = np.stack([a0 * a, b0 * b, b0 * a + a0 * b, 1j * (b0 * a - a0 * b)], axis=-1)
        e = _spiral(polarisations)
        monomials = np.array([np.ones(len(e)), np.abs(e) ** 2, e.real, e.imag], np.float32)
        plain, mixed = np.abs(circular) ** 2 @ self.fraction, 2 * circular**2 @ self.fraction
        norm = np.stack([plain, plain, mixed.real, mixed.imag], axis=-1) @ monomials
        norm = np.maximum(norm, 1e-5 * plain[..., None])  # Above the rounding error.

        pull = (point @ self.prior).astype(np.float32)
        slopes = scale @ (-2 * products[..., 1:, :].imag) @ monomials / norm[..., None, :]
        slopes -= scale @ pull[..., None]
        power = products[..., 0, :].real.copy() @ monomials / norm
        power += np.minimum(np.einsum("...xe,...xe->...e", slopes, slopes) / 2, _MOST_GAIN)
        power -= np.sum(pull * point, axis=-1, keepdims=True).astype(np.float32) / 2
        inclined = (1 + np.sqrt(np.abs(e), dtype=np.float32)) ** 2
        norm /= inclined**2
        snr_squared = np.maximum(2 * power, FIT.faintest_source**2)
        # The module's sigma^3 rho^-5 exp(rho^2 / 2), where sigma^2 goes as `norm`, times the prior
        # d(cos i) = 2 du / (1 + u)^2.
        log_weight = power + 1.5 * np.log(norm) - 2.5 * np.log(snr_squared) - np.log(inclined)
        log_weight += np.log(np.diagonal(scale, axis1=1, axis2=2)).sum(axis=1, keepdims=True)
        return _Sources(log_weight, power, norm), slopes

    def _distances(self, pixels: Pixels, probabilities: Floats) -> Floats:
        """The quantiles `DISTANCE_LEVELS` of the distance [Mpc]."""
        drawn = np.searchsorted(np.cumsum(probabilities), (np.arange(_DRAWS) + 0.5) / _DRAWS)
        drawn, counts = np.unique(drawn, return_counts=True)
        sources = self._sources(*centres_of(pixels[drawn]))
        weights = softmax(sources.log_weight.astype(float), axis=(0, 2)) * counts[:, None]
        snr = math.sqrt(2 * max(np.average(sources.power, weights=weights), 0))
        held, edges = np.histogram(np.log(sources.norm) / 2, 512, weights=weights)
        # The distance is sigma / s. The optimal SNR s has the density s^-4 exp(-s^2 / 2) I0(rho s).
        s = np.linspace(max(snr - 5, FIT.faintest_source), max(snr, FIT.faintest_source) + 4, 64)
        weights = np.outer(held, s**-4.5 * np.exp(-((s - snr) ** 2) / 2))
        sigma = self.damping * _snr_at_1_mpc(self.data) * np.exp((edges[1:] + edges[:-1]) / 2)
        distances = np.outer(sigma, 1 / s)
        return np.quantile(distances, DISTANCE_LEVELS, weights=weights, method="inverted_cdf")


@cache
def _lattice() -> tuple[Floats, Floats, Floats]:
    """Longitudes, latitudes and unit vectors [direction, axis] of a Fibonacci lattice."""
    steps = np.arange(_LATTICE, dtype=np.float64)
    longitudes, latitudes = _GOLDEN_ANGLE * steps, np.arcsin(2 * (steps + 0.5) / _LATTICE - 1)
    return longitudes, latitudes, unit_vector(longitudes, latitudes).T


def _spiral(count: int) -> Complexes:
    """Values of e in the unit disc, evenly spread in u and in the polarisation."""
    steps = np.arange(count)
    return ((steps + 0.5) / count) ** 2 * np.exp(1j * _GOLDEN_ANGLE * steps)


def _runs(data: HeterodynedData) -> NDArray[np.int64]:
    """The first bins of runs that are narrow, short, and hold little of the signal."""
    lengths = np.abs(np.gradient(data.times)) / _LONGEST + data.step / _WIDEST
    lengths += FIT.chi_square_bands * data.signal_fraction.sum(axis=0)
    return np.flatnonzero(np.diff(np.cumsum(lengths).astype(int), prepend=-1))


def _snr_at_1_mpc(data: HeterodynedData) -> float:
    """The network's optimal SNR if |A| were 1: the root of the integral of h0^2 / PSD over time."""
    f = data.frequencies
    live = 1.0 if data.live is None else data.live
    h0_over_asd = strain_amplitude(data.seed.chirp_mass, f, 1e3) * data.amplitude * f ** (7 / 6)
    return math.sqrt(np.sum(h0_over_asd**2 * live * np.abs(np.gradient(data.times))))
