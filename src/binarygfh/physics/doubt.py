"""How much of the SNR that the waveform promises may be missing from nature's signal.

The phase has a test mass's terms to all orders, but those that grow with the symmetric mass ratio
eta end at 3.5PN. And the amplitude is that of the leading order, which is too high.
"""

import numpy as np
from numpy.typing import ArrayLike

from binarygfh.physics.chirp import Floats, symmetric_mass_ratio
from binarygfh.physics.waveform import (
    KERR_SPIN,
    LAST_SPEED,
    coefficients,
    phase_terms,
    speed_cubed,
)

DOUBTFUL = 0.1
"""Results are flagged where `waveform_doubt` is this or more."""

# The unknown terms are taken as this times eta times the test mass's. From 1PN to 3.5PN, the part
# of a term that is linear in eta is of that size.
_ETA_SHARE = 2.0
_SAMPLES = 64


def waveform_doubt(
    chirp_mass: ArrayLike,
    mass_ratio: ArrayLike,
    spin: ArrayLike = 0.0,
    band: tuple[float, float] = (35.0, 400.0),
) -> Floats:
    """The fraction of the SNR, from 0 to 1, that may be missing. The arguments broadcast.

        doubt = 1 - (mean of `quadrupole_amplitude`) exp(-s^2 / 2)

    s^2 is the variance of the unknown phase over the track, with only the time and a constant
    fitted. A search also fits the masses, and so loses less to it. Each octave of `band` [Hz]
    counts alike, as it about does in O4a's SNR^2.
    """
    mass, ratio, spins = np.broadcast_arrays(chirp_mass, mass_ratio, spin)
    eta = symmetric_mass_ratio(ratio)
    f = np.geomspace(*band, _SAMPLES)
    v = np.cbrt(np.multiply.outer(speed_cubed(mass, eta, 1.0), f))
    weights = v <= np.maximum(v[..., 1:2], LAST_SPEED)

    def mean(values: Floats) -> Floats:
        return np.sum(values * weights, -1, keepdims=True) / weights.sum(-1, keepdims=True)

    def later(spin: Floats) -> Floats:
        return coefficients(mass, eta, spin) - coefficients(mass, eta, spin, "3.5PN")

    # Beyond `KERR_SPIN` the test mass's own terms fall short. A straight line says how far.
    excess = np.maximum(np.abs(spins) / KERR_SPIN - 1, 0)[..., None]
    unknown = _ETA_SHARE * eta[..., None] * later(spins) + excess * (later(spins) - later(0 * eta))
    phase = unknown @ phase_terms(f)
    offsets = f - mean(f)
    phase -= mean(phase) + offsets * mean(phase * offsets) / mean(offsets**2)
    amplitude = quadrupole_amplitude(np.minimum(v, LAST_SPEED), spins[..., None])
    return np.clip(1 - mean(amplitude) * np.exp(-mean(phase**2) / 2), 0, 1)[..., 0]


def quadrupole_amplitude(v: Floats, spin: Floats) -> Floats:
    """A test mass's (2, 2) mode over its leading order, at the orbital speed v: good to 2%.

    It is the post-Newtonian series to 1.5PN, less 2.4 v^4, which is fitted to the exact mode.
    """
    return 1 - 107 / 42 * v**2 + (2 * np.pi - 4 / 3 * spin) * v**3 - 2.4 * v**4
