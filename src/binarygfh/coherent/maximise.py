"""Finding the peaks of the network's likelihood, by Gauss-Newton steps from the ladder's tracks."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from binarygfh.coherent.earth import antenna_basis
from binarygfh.coherent.heterodyned import HeterodynedData, phasor
from binarygfh.coherent.network import (
    PRIOR_PRECISION,
    CoherentFit,
    Complexes,
    drift_basis,
    temperature_of,
)
from binarygfh.coherent.phase_model import PhaseModel
from binarygfh.coherent.rungs import DESIGN_POWER
from binarygfh.coherent.template import Floats, phase_terms

# The response's phase turns at up to twice the Earth's rate, either way. Over a long track each
# rate makes a peak of the likelihood, since the masses can make up for most of it.
_RATES = (-2, -1, 1, 2)
_SHORT_TRACK = 0.15  # rad rms. If the Earth turns less along a track, there is only one peak.

_RIVAL = 4.5  # How far below the best a rival's tempered log-likelihood may be.
_MOST_STEPS = 12
_STEP_LENGTHS = (1.0, 0.3)  # Tried in turn, until one leads uphill.
_CONVERGED = 0.05  # A step that gains less tempered log-likelihood is the last.


def fit_coherently(
    data: HeterodynedData, model: PhaseModel, basis: Floats, starts: Floats
) -> CoherentFit:
    """The best fit that is reached from any of `starts` [track, coordinate], the loudest first.

    `basis` is the model's for these data.
    """
    posterior = _Posterior(data, model, basis, starts[0])
    others = map(posterior.other_peaks, starts[: 1 + len(starts) // 4])
    peaks = sorted(map(posterior.ascend, chain(starts, *others)), key=lambda peak: -peak.power)
    best, *rivals = (
        CoherentFit(
            data=data,
            point=peak.point,
            offset=model.offset(peak.point),
            aligned=peak.aligned.reshape(data.values.shape),
            response=posterior.response(peak).reshape(data.values.shape),
            log_likelihood=peak.power - posterior.occam,
        )
        for peak in peaks
        if peak.power >= peaks[0].power - _RIVAL * posterior.temperature
    )
    return replace(best, rivals=tuple(rivals))


class _Trial(NamedTuple):
    """The log posterior at a point, the data without its phase, and the response's amplitudes."""

    power: float
    point: Floats
    aligned: Complexes
    amplitudes: Complexes


class _Posterior:
    """The posterior of a phase model's coordinates. Detectors and bins are one flat axis.

    The response is sum_m h_m T_m(detector, time), over the five components of `antenna_basis`.
    The h_m have a Gaussian prior, whose variance suits the loudness at `start`, and are
    marginalised in closed form.
    """

    def __init__(
        self, data: HeterodynedData, model: PhaseModel, basis: Floats, start: Floats
    ) -> None:
        self.fraction = data.signal_fraction.ravel()
        self.values = (data.weighted * phasor(model.centre @ phase_terms(data.frequencies))).ravel()
        self.angle = np.broadcast_to(drift_basis(data)[0], data.values.shape).ravel()
        flat = basis.reshape(len(basis), -1)
        self.basis = flat - (flat @ self.fraction)[:, None]

        tensor = antenna_basis(data.detectors, data.seed.coalescence, data.times).reshape(5, -1)
        shares, rotation = np.linalg.eigh((tensor * self.fraction) @ tensor.T)
        shares = np.maximum(shares, 0)
        self.modes = rotation.T @ tensor  # Orthogonal here, with `shares` of a typical signal.

        overlaps = self.modes @ (self.values * phasor(start @ self.basis))
        loudness = float(np.sum(np.abs(overlaps) ** 2) / shares.max())
        self.temperature = temperature_of(loudness)
        self.precision = PRIOR_PRECISION * self.temperature
        variance = max(DESIGN_POWER, loudness / self.temperature)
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
            if best.power - before.power < _CONVERGED * self.temperature:
                break
        return best

    def other_peaks(self, start: Floats) -> list[Floats]:
        """The coordinates that match `start`'s phase if the response turns at each of `_RATES`."""
        if self.angle**2 @ self.fraction < _SHORT_TRACK**2:
            return []
        weighted = self.basis * self.fraction
        prior = PRIOR_PRECISION / (2 * DESIGN_POWER) * np.eye(len(start))
        shift = np.linalg.solve(weighted @ self.basis.T + prior, weighted @ self.angle)
        return [start + rate * shift for rate in _RATES]

    def _newton_step(self, trial: _Trial) -> Floats:
        response = self.response(trial)
        gradient = -2 * self.basis @ (trial.aligned * response.conj()).imag
        gradient -= self.precision * trial.point
        weighted = self.basis * self.fraction
        curvature = (weighted * np.abs(response) ** 2) @ self.basis.T
        # What a change of the response can make up for does not constrain the phase.
        mixed = weighted @ (self.modes * response).T
        curvature -= ((mixed * self.wiener) @ mixed.conj().T).real
        hessian = 2 * curvature + self.precision * np.eye(len(gradient))
        return np.linalg.solve(hessian, gradient).astype(float)
