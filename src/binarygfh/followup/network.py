"""The coherent fit of one signal to all detectors, and its test of consistency."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from binarygfh.followup.earth import ROTATION, antenna_basis
from binarygfh.followup.heterodyned import HeterodynedData, phasor
from binarygfh.followup.neighbours import Distance, neighbours
from binarygfh.followup.phase_model import SKY_AXES, PhaseModel, sky_basis, triangular_factor
from binarygfh.followup.rungs import DESIGN_POWER
from binarygfh.followup.template import Floats, SearchSpace, Template, phase_terms

Complexes = NDArray[np.complex128]

CHI_SQUARE_BANDS = 16
"""The pieces of equal expected SNR^2 into which the test cuts the detectors' tracks."""

SYSTEMATIC_SNR = 100.0
"""A louder signal's likelihood is tempered to this SNR. Errors of phase of 0.01 rad would matter
beyond it: those of calibration, and of the terms that the templates leave out."""

_TOLERATED_MISMATCH = 0.1  # The test lets a signal leave this fraction of its SNR^2 unfitted.
_PRIOR_PRECISION = 3.0  # Of a coordinate that is uniform between -1 and 1.

# The response's phase turns at up to twice the Earth's rate, either way. Over a long track each
# rate makes a peak of the likelihood, since the masses can make up for most of it.
_RATES = (-2, -1, 1, 2)
_DRIFT = 1.5  # The rms of such rates, and of their change per radian of rotation.
_SHORT_TRACK = 0.15  # rad rms. If the Earth turns less along a track, there is only one peak.

_RIVAL = 4.5  # How far below the best a rival's tempered log-likelihood may be.
_MOST_STEPS = 12
_CONVERGED = 0.05  # A step that gains less power is the last.


@dataclass(frozen=True, eq=False)
class CoherentFit:
    """The most probable signal near one track.

    Attributes:
        data: What was fitted.
        point: [coordinate] of the phase model.
        offset: [term], the phase coefficients there minus the seed's.
        aligned: [detector, bin], the weighted data with the fitted phase removed.
        response: [detector, bin], the fitted antenna response. A signal alone would make `aligned`
            this times the data's `signal_fraction`.
        log_likelihood: The log of the likelihood ratio, marginalised over the response.
        rivals: Fits from other starts that are nearly as likely.
    """

    data: HeterodynedData
    point: Floats
    offset: Floats
    aligned: Complexes
    response: Complexes
    log_likelihood: float
    rivals: tuple["CoherentFit", ...] = ()

    @cached_property
    def snr(self) -> float:
        """The network's matched-filter SNR."""
        overlaps, norms = self._matched()
        return float(np.sqrt(2 / max(norms.sum(), 1e-300)) * abs(overlaps.sum()))

    @property
    def detector_snrs(self) -> tuple[float, ...]:
        """Each detector's matched-filter SNR; 0 for one without data."""
        overlaps, norms = self._matched()
        scale = np.sqrt(2 / np.maximum(norms.sum(axis=1), 1e-300))
        return tuple((scale * np.abs(overlaps.sum(axis=1))).tolist())

    @cached_property
    def ranking(self) -> float:
        """sqrt(2 `log_likelihood`), reweighted by the chi-square as searches for mergers do."""
        penalty = ((1 + max(self.chi_square(), 1.0) ** 3) / 2) ** (1 / 6)
        return math.sqrt(2 * max(self.log_likelihood, 0)) / penalty

    def loudest_band(self) -> tuple[float, float]:
        """The third of the track, by expected SNR^2, that the fit matches best [Hz]."""
        overlaps, norms = (np.cumsum(array.sum(axis=0)) for array in self._matched())
        places = np.searchsorted(norms, np.linspace(0, norms[-1], 13))
        best = int(np.argmax(np.abs(overlaps[places[4:]] - overlaps[places[:-4]])))
        low, high = self.data.frequencies[places[[best, best + 4]]]
        return float(low), float(high)

    @property
    def temperature(self) -> float:
        """What divides its log-likelihood, so that the SNR counts as `SYSTEMATIC_SNR` at most."""
        return _temperature(self.snr**2 / 2)

    def chi_square(self, tolerated_mismatch: float = _TOLERATED_MISMATCH) -> float:
        """Allen's test that SNR accrues along the track as it should: near 1 or less if it does.

        It is chi^2 / (degrees of freedom + `tolerated_mismatch` SNR^2).
        """
        overlaps, norms = (array.ravel() for array in self._matched())
        total = max(norms.sum(), 1e-300)
        band = ((np.cumsum(norms) - norms / 2) * (CHI_SQUARE_BANDS / total)).astype(int)
        band = np.minimum(band, CHI_SQUARE_BANDS - 1)
        variances = np.bincount(band, norms)
        sums = np.bincount(band, overlaps.real) + 1j * np.bincount(band, overlaps.imag)
        used = variances > 1e-3 * total
        residuals = sums[used] - sums.sum() * variances[used] / total
        statistic = 2 * np.sum(np.abs(residuals) ** 2 / variances[used])
        freedom = max(2 * int(used.sum()) - 2, 1)
        return float(statistic / (freedom + tolerated_mismatch * self.snr**2))

    def likelihood(self) -> Distance:
        """-2 ln L as a squared distance in phase coefficients, for small changes of phase.

        The direction to the source and the response are marginalised. It is tempered if the SNR
        exceeds `SYSTEMATIC_SNR`.
        """
        sky = sky_basis(self.data)
        terms = phase_terms(self.data.frequencies)[:, None] + 0 * sky[0]
        modes = antenna_basis(self.data.detectors, self.data.seed.coalescence, self.data.times)
        fraction = self.data.signal_fraction
        root = np.sqrt(2 * fraction)
        # A constant phase belongs to the response, so each term is taken about its mean.
        terms -= np.sum(terms * fraction, axis=(1, 2), keepdims=True)
        sky -= np.sum(sky * fraction, axis=(1, 2), keepdims=True)
        residual = 2 * (self.aligned - self.response * fraction) / np.where(root > 0, root, np.inf)
        drifts = _drifts(self.data)[:, None]
        slopes = np.concatenate(
            [modes, 1j * modes, 1j * self.response * drifts, -1j * self.response * sky]
        )
        columns = np.concatenate([slopes, -1j * self.response * terms]) * root
        columns = np.concatenate([columns, residual[None]]).reshape(len(columns) + 1, -1)

        nuisances = len(slopes)
        variance = max(self.snr**2 / 2, 1.0)
        priors = np.zeros((nuisances, len(columns)))
        precisions = [2 / variance] * (2 * len(modes)) + [_DRIFT**-2] * len(drifts)
        precisions += [_PRIOR_PRECISION] * SKY_AXES
        priors[:, :nuisances] = np.diag(np.sqrt(precisions))
        direction = self.point[-SKY_AXES:]
        priors[-SKY_AXES:, -1] = -np.sqrt(_PRIOR_PRECISION) * direction
        columns /= math.sqrt(self.temperature)
        rows = np.concatenate([columns.real.T, columns.imag.T, priors])
        triangle = triangular_factor(rows)[nuisances : len(columns) - 1, nuisances:]
        matrix = triangle[:, :-1]
        return Distance(self.data.seed, matrix, triangle[:, -1] + matrix @ self.offset)

    def nearest_binary(self, space: SearchSpace) -> Template:
        """The binary of `space` with the greatest likelihood."""
        return neighbours(self.likelihood(), 1.0, space, spins=17).nearest(self.data.seed)

    def _matched(self) -> tuple[Complexes, Floats]:
        """Each [detector, bin]'s overlap with the fitted signal, and its variance in noise."""
        norms = np.abs(self.response) ** 2 * self.data.signal_fraction
        return self.aligned * self.response.conj(), norms


def _drifts(data: HeterodynedData) -> Floats:
    """The angle [rad] by which the Earth has turned, and half its square [2, bin], about means."""
    weights = data.signal_fraction.sum(axis=0)
    angle = ROTATION * (data.times - data.seed.coalescence)
    angle -= angle @ weights
    return np.array([angle, (angle**2 - angle**2 @ weights) / 2])


def _other_peaks(data: HeterodynedData, flat: Floats, start: Floats) -> list[Floats]:
    """The coordinates that match `start`'s phase if the response turns at each of `_RATES`."""
    angle = np.broadcast_to(_drifts(data)[0], data.values.shape).ravel()
    fraction = data.signal_fraction.ravel()
    if angle**2 @ fraction < _SHORT_TRACK**2:
        return []
    normal = (flat * fraction) @ flat.T + _PRIOR_PRECISION / (2 * DESIGN_POWER) * np.eye(len(flat))
    shift = np.linalg.solve(normal, (flat * fraction) @ angle)
    return [start + rate * shift for rate in _RATES]


def _temperature(power: float) -> float:
    """What divides the log-likelihood of a signal whose SNR^2 / 2 is `power`."""
    return max(1.0, 2 * power / SYSTEMATIC_SNR**2)


def fit_coherently(
    data: HeterodynedData, model: PhaseModel, basis: Floats, starts: Floats
) -> CoherentFit:
    """Climb the likelihood by Gauss-Newton steps from each of `starts` [track, coordinate].

    The response is sum_m h_m T_m(detector, time), over the five components of `antenna_basis`.
    The h_m have a Gaussian prior, whose variance suits the signal's loudness.
    """
    fraction = data.signal_fraction.ravel()
    modes = antenna_basis(data.detectors, data.seed.coalescence, data.times).reshape(5, -1)
    shares, rotation = np.linalg.eigh((modes * fraction) @ modes.T)
    shares = np.maximum(shares, 0)
    modes = rotation.T @ modes  # Orthogonal in the data, with `shares` of a typical signal.
    flat = basis.reshape(len(basis), -1)
    flat = flat - (flat @ fraction)[:, None]
    centred = (data.weighted * phasor(model.centre @ phase_terms(data.frequencies))).ravel()

    loudness = float(np.sum(np.abs(modes @ (centred * phasor(starts[0] @ flat))) ** 2) / shares[-1])
    temperature = _temperature(loudness)
    variance = max(DESIGN_POWER, loudness / temperature)
    precision = _PRIOR_PRECISION * temperature

    def evaluate(point: Floats) -> tuple[float, Complexes, Complexes]:
        aligned = centred * phasor(point @ flat)
        overlaps = modes @ aligned.real + 1j * (modes @ aligned.imag)
        amplitudes = overlaps / (shares + 1 / variance)
        prior = precision / 2 * point @ point
        return float(np.vdot(overlaps, amplitudes).real - prior), aligned, amplitudes

    def ascend(point: Floats) -> tuple[float, Floats, Complexes, Complexes]:
        power, aligned, amplitudes = evaluate(point)
        for _ in range(_MOST_STEPS):
            response = amplitudes.real @ modes + 1j * (amplitudes.imag @ modes)
            gradient = -2 * flat @ (aligned * response.conj()).imag - precision * point
            # What a change of the response can make up for does not constrain the phase.
            mixed = (flat * fraction) @ (modes * response).T
            curvature = (flat * (fraction * np.abs(response) ** 2)) @ flat.T
            curvature -= ((mixed / (shares + 1 / variance)) @ mixed.conj().T).real
            step = np.linalg.solve(2 * curvature + precision * np.eye(len(flat)), gradient)
            for length in (1.0, 0.3):
                trial = evaluate(point + length * step)
                if trial[0] > power:
                    break
            gain = trial[0] - power
            if gain > 0:
                point = point + length * step
                power, aligned, amplitudes = trial
            if gain < _CONVERGED * temperature:
                break
        return power, point, aligned, amplitudes

    others = [_other_peaks(data, flat, start) for start in starts[: 1 + len(starts) // 4]]
    peaks = sorted(map(ascend, chain(starts, *others)), key=lambda peak: -peak[0])
    # The Occam factor, counted from that of a response with one component.
    occam = np.sum(np.log1p(variance * shares)) - np.log1p(variance * shares.sum())
    fits = [
        CoherentFit(
            data=data,
            point=point,
            offset=model.offset(point),
            aligned=aligned.reshape(data.values.shape),
            response=(amplitudes @ modes).reshape(data.values.shape),
            log_likelihood=float(power - occam),
        )
        for power, point, aligned, amplitudes in peaks
        if power >= peaks[0][0] - _RIVAL * temperature
    ]
    return replace(fits[0], rivals=tuple(fits[1:]))
