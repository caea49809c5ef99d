"""The bank's templates, as rows of coefficients, so that a whole bank's phase is a matrix product.

    psi(f) / 2 pi = sum over k of coefficient[k] * basis[k](f)        [cycles]

These are the circular terms of `physics.waveform`, in cycles and without the coalescence time.
"""

import numpy as np
from numpy.typing import ArrayLike

from binarygfh.coherent.template import Template
from binarygfh.physics import waveform
from binarygfh.physics.chirp import Floats, symmetric_mass_ratio
from binarygfh.physics.waveform import CIRCULAR, Order, delay_terms, phase_terms

TERMS = CIRCULAR.stop - CIRCULAR.start

_PRIMARY_OF_EQUAL_MASSES = 2 ** (1 / 5)  # Over the chirp mass.
_NUDGE = 1e-5  # Relative, in frequency. The central difference is then good to 1e-9.


def chirp_time_of(chirp_mass: ArrayLike) -> Floats:
    """The leading-order time to merger over that at one solar mass: chirp_mass^(-5/3) (Eq. 8)."""
    return np.asarray(chirp_mass, float) ** (-5 / 3)


def chirp_mass_of(chirp_time: ArrayLike) -> Floats:
    """The inverse of `chirp_time_of`."""
    return np.asarray(chirp_time, float) ** (-3 / 5)


def least_primary(chirp_time: ArrayLike) -> Floats:
    """The mass of either body, if they are equal [solar masses]."""
    return _PRIMARY_OF_EQUAL_MASSES * chirp_mass_of(chirp_time)


def mass_ratio_of(chirp_time: ArrayLike, primary: ArrayLike) -> Floats:
    """m2 / m1, for a heavier body of `primary` solar masses; 1 if it cannot be the heavier."""
    # The ratio is the real root of q^3 = a (1 + q), which Cardano's formula gives.
    a = np.minimum((chirp_mass_of(chirp_time) / np.maximum(primary, 1e-30)) ** 5, 0.5)
    larger_root = np.cbrt(a / 2 + np.sqrt(a**2 / 4 - a**3 / 27))
    return np.where(a < 0.5, larger_root + a / (3 * larger_root), 1.0)


def coefficients(
    chirp_time: ArrayLike,
    primary: ArrayLike = 0.0,
    spin: ArrayLike = 0.0,
    order: Order = "test mass",
) -> Floats:
    """Each template's coefficients [cycles], with shape (..., TERMS). The arguments broadcast.

    Args:
        chirp_time: See `chirp_time_of`.
        primary: The heavier body's mass [solar masses]. Anything too light means equal masses.
        spin: The dimensionless spin of both bodies, along the orbital angular momentum.
        order: How far the series goes.
    """
    chirp_times, primaries, spins = np.broadcast_arrays(chirp_time, primary, spin)
    eta = symmetric_mass_ratio(mass_ratio_of(chirp_times, primaries))
    terms = waveform.coefficients(chirp_mass_of(chirp_times), eta, spins, order)
    return terms[..., CIRCULAR] / (2 * np.pi)


def last_frequency(chirp_time: ArrayLike, primary: ArrayLike = 0.0) -> Floats:
    """Where each template's track ends [Hz]. Above it, the bases give nothing of meaning."""
    eta = symmetric_mass_ratio(mass_ratio_of(chirp_time, primary))
    return waveform.last_frequency(chirp_mass_of(chirp_time), eta)


def template_of(binary: Template, terms: Floats) -> Template:
    """The template with the coefficients `terms`, as a deviation from a nearby `binary`."""
    offset = -binary.coefficients
    offset[CIRCULAR] += 2 * np.pi * terms
    return binary.shifted(offset)


def terms_of(template: Template) -> Floats:
    """The coefficients [cycles] of a circular template."""
    return template.coefficients[CIRCULAR] / (2 * np.pi)


def phase_basis(frequencies: Floats) -> Floats:
    """What each coefficient adds to the phase, with shape (TERMS, frequencies)."""
    return phase_terms(frequencies)[CIRCULAR]


def delay_basis(frequencies: Floats) -> Floats:
    """What each coefficient adds to the time to merger [s], with shape (TERMS, frequencies)."""
    return -2 * np.pi * delay_terms(frequencies)[CIRCULAR]


def dwell_basis(frequencies: Floats) -> Floats:
    """What each adds to the dwell, 1 / (df/dt) [s/Hz], with shape (TERMS, frequencies)."""
    step = _NUDGE * frequencies
    return (delay_basis(frequencies - step) - delay_basis(frequencies + step)) / (2 * step)
