"""A coherent fit of one signal to all detectors: its SNR, consistency and likelihood."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from binarygfh.coherent.earth import ROTATION, antenna_basis
from binarygfh.coherent.heterodyned import HeterodynedData
from binarygfh.coherent.neighbours import Distance, neighbours
from binarygfh.coherent.phase_model import SKY_AXES, sky_basis, triangular_factor
from binarygfh.coherent.template import Floats, SearchSpace, Template, phase_terms

Complexes = NDArray[np.complex128]

CHI_SQUARE_BANDS = 16
"""The pieces of equal expected SNR^2 into which the test cuts the detectors' tracks."""

SYSTEMATIC_SNR = 100.0
"""A louder signal's likelihood is tempered to this SNR. Errors of phase of 0.01 rad would matter
beyond it: those of calibration, and of the terms that the templates leave out."""

PRIOR_PRECISION = 3.0
"""The inverse variance of a coordinate that is uniform between -1 and 1."""

_TOLERATED_MISMATCH = 0.1  # The test lets a signal leave this fraction of its SNR^2 unfitted.
_DRIFT = 1.5  # The rms rate of the response's phase, and of that rate, per radian of rotation.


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

    @property
    def temperature(self) -> float:
        """What divides its log-likelihood, so that the SNR counts as `SYSTEMATIC_SNR` at most."""
        return temperature_of(self.snr**2 / 2)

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
        drifts = drift_basis(self.data)[:, None]
        # Least squares: the signal's derivative by each parameter, and last the residual.
        slopes = np.concatenate(
            [modes, 1j * modes, 1j * self.response * drifts, -1j * self.response * sky]
        )
        columns = np.concatenate([slopes, -1j * self.response * terms]) * root
        columns = np.concatenate([columns, residual[None]]).reshape(len(columns) + 1, -1)

        nuisances = len(slopes)
        variance = max(self.snr**2 / 2, 1.0)
        priors = np.zeros((nuisances, len(columns)))
        precisions = [2 / variance] * (2 * len(modes)) + [_DRIFT**-2] * len(drifts)
        precisions += [PRIOR_PRECISION] * SKY_AXES
        priors[:, :nuisances] = np.diag(np.sqrt(precisions))
        direction = self.point[-SKY_AXES:]
        priors[-SKY_AXES:, -1] = -np.sqrt(PRIOR_PRECISION) * direction
        columns /= math.sqrt(self.temperature)
        rows = np.concatenate([columns.real.T, columns.imag.T, priors])
        # With the nuisance parameters first, the triangle's lower block is free of them.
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


def drift_basis(data: HeterodynedData) -> Floats:
    """The angle [rad] by which the Earth has turned, and half its square [2, bin], about means."""
    weights = data.signal_fraction.sum(axis=0)
    angle = ROTATION * (data.times - data.seed.coalescence)
    angle -= angle @ weights
    return np.array([angle, (angle**2 - angle**2 @ weights) / 2])


def temperature_of(power: float) -> float:
    """What divides the log-likelihood of a signal whose SNR^2 / 2 is `power`."""
    return max(1.0, 2 * power / SYSTEMATIC_SNR**2)
