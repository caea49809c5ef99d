"""Sine and cosine as polynomials, which run in vector lanes where the C library's do not.

Angles are in cycles. cos(2 pi x) and sin(2 pi x) / x are fitted as polynomials in x^2, by least
squares at Chebyshev's nodes of |x| <= 1/2. Each further pair of terms gains about three digits.
"""

from typing import Any

import numpy as np

from binarygfh.compiled import summing_kernel

_NODES = 0.5 * np.cos(np.pi * (np.arange(64) + 0.5) / 128)


def _fitted(terms: int) -> tuple[tuple[np.float32, ...], ...]:
    """The coefficients of the cosine and of the sine, highest power first."""
    angle = 2 * np.pi * _NODES
    fits = (np.polyfit(_NODES**2, y, terms - 1) for y in (np.cos(angle), np.sin(angle) / _NODES))
    return tuple(tuple(fit.astype(np.float32)) for fit in fits)


_FAST = _fitted(5)
_PRECISE = _fitted(7)


@summing_kernel
def _evaluate(cycles: Any, polynomials: Any) -> tuple[Any, Any]:
    of_cos, of_sin = polynomials
    square = cycles * cycles
    cos = square * of_cos[0] + of_cos[1]
    sin = square * of_sin[0] + of_sin[1]
    for term in range(2, len(of_cos)):
        cos = cos * square + of_cos[term]
        sin = sin * square + of_sin[term]
    return cos, sin * cycles


@summing_kernel
def cos_sin(cycles: Any) -> tuple[Any, Any]:
    """To 5e-5, for a single-precision angle, or a vector of them, within half a cycle of zero."""
    return _evaluate(cycles, _FAST)


@summing_kernel
def precise_cos_sin(cycles: Any) -> tuple[Any, Any]:
    """`cos_sin` to 1e-6, for simulated signals: at an SNR of 1e5, errors of 5e-5 are heard."""
    return _evaluate(cycles, _PRECISE)


@summing_kernel
def phasor(cycles: float) -> np.complex64:
    """exp(2 pi i cycles) to 1e-4, for a double-precision angle of any size."""
    cos, sin = cos_sin(np.float32(cycles - np.rint(cycles)))
    return np.complex64(complex(cos, sin))


def phasor_reference(cycles: float) -> complex:
    """What `phasor` approximates."""
    return complex(np.exp(2j * np.pi * cycles))
