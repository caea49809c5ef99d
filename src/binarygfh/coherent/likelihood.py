"""A peak of the network's likelihood: its SNR, its chi-square, and its width."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from binarygfh.coherent.coordinates import SKY_AXES, sky_basis, triangular_factor
from binarygfh.coherent.design import FIT, LOUD
from binarygfh.coherent.heterodyned import HeterodynedData
from binarygfh.coherent.neighbours import Distance, neighbours
from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.physics.chirp import Floats
from binarygfh.physics.detector import ROTATION, Complexes, antenna_basis
from binarygfh.physics.waveform import phase_terms

PRIOR_PRECISION = 3.0
"""The inverse variance of a coordinate that is uniform between -1 and 1."""


@dataclass(frozen=True, eq=False)
class Peak:
    """The most probable signal near one track.

    Attributes:
        data: What was fitted.
        point: [coordinate], where the peak is.
        offset: [term], the phase coefficients there minus the seed's.
        aligned: [detector, bin], the weighted data with the fitted phase removed.
        response: [detector, bin], the fitted antenna response. A signal alone would make `aligned`
            this times the data's `signal_fraction`.
        log_likelihood: The log of the likelihood ratio, marginalised over the response.
        rivals: Peaks from other starts that are nearly as likely.
    """

    data: HeterodynedData
    point: Floats
    offset: Floats
    aligned: Complexes
    response: Complexes
    log_likelihood: float
    rivals: tuple["Peak", ...] = ()

    @cached_property
    def snr(self) -> float:
        """The network's matched-filter SNR.

        SNR^2 = 2 |sum aligned response*|^2 / sum |response|^2 signal_fraction
        """
        overlaps, norms = self._matched()
        return float(np.sqrt(2 / max(norms.sum(), 1e-300)) * abs(overlaps.sum()))

    @property
    def complex_snrs(self) -> tuple[complex, ...]:
        """Each detector's SNR, 0 without data, with its mean phase against the fitted track."""
        overlaps, norms = self._matched()
        scale = np.sqrt(2 / np.maximum(norms.sum(axis=1), 1e-300))
        phase = np.exp(1j * np.angle(self.aligned.sum(axis=1, dtype=complex)))
        return tuple((scale * np.abs(overlaps.sum(axis=1)) * phase).tolist())

    @cached_property
    def ranking(self) -> float:
        """sqrt(2 `log_likelihood`) over the `chi_square_penalty`."""
        return math.sqrt(2 * max(self.log_likelihood, 0)) / self.chi_square_penalty

    @cached_property
    def chi_square_penalty(self) -> float:
        """((1 + chi_square^3) / 2)^(1/6) where `chi_square` exceeds 1, as is usual for mergers."""
        return ((1 + max(self.chi_square(), 1.0) ** 3) / 2) ** (1 / 6)

    @property
    def temperature(self) -> float:
        """What divides its log-likelihood, so that it counts as `LOUD.systematic_snr` at most."""
        return temperature_of(self.snr**2 / 2)

    def chi_square(self, tolerated_mismatch: float = FIT.tolerated_mismatch) -> float:
        """Allen's test that SNR accrues along the track as it should: near 1 or less if it does.

        It is chi^2 / (degrees of freedom + `tolerated_mismatch` SNR^2).
        """
        overlaps, norms = (array.ravel() for array in self._matched())
        total = max(norms.sum(), 1e-300)
        bands = FIT.chi_square_bands
        band = ((np.cumsum(norms) - norms / 2) * (bands / total)).astype(int)
        band = np.minimum(band, bands - 1)
        variances = np.bincount(band, norms)
        sums = np.bincount(band, overlaps.real) + 1j * np.bincount(band, overlaps.imag)
        used = variances > 1e-3 * total
        residuals = sums[used] - sums.sum() * variances[used] / total
        statistic = 2 * np.sum(np.abs(residuals) ** 2 / variances[used])
        freedom = max(2 * int(used.sum()) - 2, 1)
        return float(statistic / (freedom + tolerated_mismatch * self.snr**2))

    @cached_property
    def likelihood(self) -> Distance:
        """-2 ln L as a squared distance in phase coefficients, for small changes of phase.

        The direction to the source and the response are marginalised. It is tempered if the SNR
        exceeds `LOUD.systematic_snr`.
        """
        sky = sky_basis(self.data)
        terms = phase_terms(self.data.frequencies)[:, None] + 0 * sky[0]
        modes = response_basis(self.data)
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
        precisions = [2 / variance] * (2 * len(modes)) + [FIT.response_drift**-2] * len(drifts)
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
        return neighbours(self.likelihood, 1.0, space, spins=17).nearest(self.data.seed)

    def _matched(self) -> tuple[Complexes, Floats]:
        """Each [detector, bin]'s overlap with the fitted signal, and its variance in noise."""
        norms = np.abs(self.response) ** 2 * self.data.signal_fraction
        return self.aligned * self.response.conj(), norms


def response_basis(data: HeterodynedData) -> Floats:
    """The five components of the antenna response [component, detector, bin] along the track."""
    sites, _, elapsed = data.motion
    return antenna_basis(sites, elapsed)


def drift_basis(data: HeterodynedData) -> Floats:
    """The angle [rad] by which the Earth has turned, and half its square [2, bin], about means."""
    weights = data.signal_fraction.sum(axis=0)
    angle = ROTATION * (data.times - data.seed.coalescence)
    angle -= angle @ weights
    return np.array([angle, (angle**2 - angle**2 @ weights) / 2])


def temperature_of(power: float) -> float:
    """What divides the log-likelihood of a signal whose SNR^2 / 2 is `power`."""
    return max(1.0, 2 * power / LOUD.systematic_snr**2)
