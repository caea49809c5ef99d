"""The peaks of the network's likelihood, by Gauss-Newton steps from a beam's best tracks."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.coherent.beam import Beam
from binarygfh.coherent.design import FIT
from binarygfh.coherent.heterodyned import phasor
from binarygfh.coherent.likelihood import (
    PRIOR_PRECISION,
    Peak,
    drift_basis,
    response_basis,
    temperature_of,
)
from binarygfh.physics.chirp import Floats
from binarygfh.physics.detector import Complexes

# The response's phase turns at up to twice the Earth's rate, either way. Over a long track each
# rate makes a peak of the likelihood, since the masses can make up for most of it.
_RATES = (-2, -1, 1, 2)

_MOST_STEPS = 12
_STEP_LENGTHS = (1.0, 0.3)  # Tried in turn, until one leads uphill.


def highest_peak(beam: Beam) -> Peak:
    """The highest peak that is reached from any of the beam's best tracks, with its rivals."""
    posterior = _Posterior(beam)
    starts = beam.points[: FIT.effort.beam]
    tried = 2 * len(starts) if posterior.rotation > FIT.much_rotation else 1 + len(starts) // 4
    others = map(posterior.other_peaks, beam.points[:tried])
    tops = sorted(map(posterior.ascend, chain(starts, *others)), key=lambda top: -top.power)
    if not np.isfinite([top.power for top in tops]).all():
        raise FloatingPointError("the likelihood is not finite")
    best, *rivals = (
        Peak(
            data=beam.data,
            point=top.point,
            offset=beam.coordinates.offset(top.point),
            aligned=top.aligned.reshape(beam.centred.shape),
            response=posterior.response(top).reshape(beam.centred.shape),
            log_likelihood=top.power - posterior.occam,
        )
        for top in tops
        if top.power >= tops[0].power - FIT.rival_depth * posterior.temperature
    )
    return replace(best, rivals=tuple(rivals))


class _Trial(NamedTuple):
    """The log posterior at a point, the data without its phase, and the response's amplitudes."""

    power: float
    point: Floats
    aligned: NDArray
    amplitudes: Complexes


class _Posterior:
    """The posterior of the coordinates y. Detectors and bins are one flat axis.

    The response is sum_m h_m T_m(detector, time), over the five components of `response_basis`,
    rotated to be orthogonal along this track. There each has the share s_m of a typical signal.
    The h_m have a Gaussian prior, whose variance V suits the loudness of the beam's best track.
    With z_m(y) the overlap of T_m with the data, marginalising them gives

        ln posterior = sum_m [|z_m|^2 / (s_m + 1 / V) - ln(1 + V s_m)] - PRIOR_PRECISION |y|^2 / 2
    """

    def __init__(self, beam: Beam) -> None:
        data = beam.data
        self.fraction = data.signal_fraction.ravel()
        self.values = beam.centred.ravel()
        self.angle = np.broadcast_to(drift_basis(data)[0], data.values.shape).ravel()
        self.rotation = np.sqrt(self.angle**2 @ self.fraction)
        flat = beam.basis.reshape(len(beam.basis), -1)
        self.basis = flat - (flat @ self.fraction)[:, None]

        tensor = response_basis(data).reshape(5, -1)
        shares, rotation = np.linalg.eigh((tensor * self.fraction) @ tensor.T)
        shares = np.maximum(shares, 0)
        self.modes = rotation.T @ tensor
        # Sums along the track that every step needs: T_m T_n, weighted by a typical signal, times
        # one row of the basis [m, coordinate, n], and times two [(m, n), (coordinate, coordinate)].
        weighted = self.basis * self.fraction
        self.first_moments = np.array([(weighted * mode) @ self.modes.T for mode in self.modes])
        self.second_moments = np.array(
            [((weighted * (m * n)) @ self.basis.T).ravel() for m in self.modes for n in self.modes]
        )

        overlaps = self.modes @ (self.values * phasor(beam.points[0] @ self.basis))
        loudness = float(np.sum(np.abs(overlaps) ** 2) / shares.max())
        self.temperature = temperature_of(loudness)
        self.precision = PRIOR_PRECISION * self.temperature
        variance = max(FIT.design_snr**2 / 2, loudness / self.temperature)
        self.wiener = 1 / (shares + 1 / variance)
        # The Occam factor, counted from that of a response with one component.
        self.occam = float(np.sum(np.log1p(variance * shares)) - np.log1p(variance * shares.sum()))

    def at(self, point: Floats) -> _Trial:
        aligned = self.values * phasor(point @ self.basis)
        overlaps = self.modes @ aligned.real + 1j * (self.modes @ aligned.imag)
        amplitudes = self.wiener * overlaps
        power = np.vdot(overlaps, amplitudes).real - self.precision / 2 * point @ point
        return _Trial(float(power), point, aligned, amplitudes)

    def response(self, trial: _Trial) -> Complexes:
        return trial.amplitudes.real @ self.modes + 1j * (trial.amplitudes.imag @ self.modes)

    def ascend(self, point: Floats) -> _Trial:
        """The nearest peak."""
        best = self.at(point)
        for _ in range(_MOST_STEPS):
            step = self._newton_step(best)
            trials = (self.at(best.point + length * step) for length in _STEP_LENGTHS)
            before = best
            best = next((trial for trial in trials if trial.power > before.power), before)
            if best.power - before.power < FIT.converged * self.temperature:
                break
        return best

    def other_peaks(self, start: Floats) -> list[Floats]:
        """The coordinates that match `start`'s phase if the response turns at each of `_RATES`."""
        if self.rotation < FIT.least_rotation:
            return []
        weighted = self.basis * self.fraction
        prior = PRIOR_PRECISION / FIT.design_snr**2 * np.eye(len(start))
        shift = np.linalg.solve(weighted @ self.basis.T + prior, weighted @ self.angle)
        return [start + rate * shift for rate in _RATES]

    def _newton_step(self, trial: _Trial) -> Floats:
        gradient = -2 * (self.basis @ (trial.aligned * self.response(trial).conj()).imag)
        gradient -= self.precision * trial.point
        products = np.outer(trial.amplitudes, trial.amplitudes.conj()).real
        curvature = (products.ravel() @ self.second_moments).reshape(len(gradient), -1)
        # What a change of the response can make up for does not constrain the phase.
        mixed = self.first_moments @ trial.amplitudes
        curvature -= ((mixed.T * self.wiener) @ mixed.conj()).real
        hessian = 2 * curvature + self.precision * np.eye(len(gradient))
        return np.linalg.solve(hessian, gradient).astype(float)
