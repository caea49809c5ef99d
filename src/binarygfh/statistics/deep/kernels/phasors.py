"""Sines and cosines as polynomials, which run in vector lanes where the library's do not."""

from typing import Any

import numpy as np

from binarygfh.compiled import summing_kernel

# Least-squares fits in x^2 to cos(2 pi x) and sin(2 pi x) / x, for |x| <= 1/2. Both hold to 5e-5.
_NODES = 0.5 * np.cos(np.pi * (np.arange(64) + 0.5) / 128)
_COS = tuple(np.polyfit(_NODES**2, np.cos(2 * np.pi * _NODES), 4).astype(np.float32))
_SIN = tuple(np.polyfit(_NODES**2, np.sin(2 * np.pi * _NODES) / _NODES, 4).astype(np.float32))


@summing_kernel
def cos_sin(cycles: Any) -> tuple[Any, Any]:
    """Of a single-precision angle, or a vector of them, within half a cycle of zero."""
    x = cycles * cycles
    cos = (((x * _COS[0] + _COS[1]) * x + _COS[2]) * x + _COS[3]) * x + _COS[4]
    sin = (((x * _SIN[0] + _SIN[1]) * x + _SIN[2]) * x + _SIN[3]) * x + _SIN[4]
    return cos, sin * cycles


@summing_kernel
def phasor(cycles: float) -> np.complex64:
    """exp(2 pi i cycles), for a double-precision angle of any size."""
    cos, sin = cos_sin(np.float32(cycles - np.rint(cycles)))
    return np.complex64(complex(cos, sin))


def phasor_reference(cycles: float) -> complex:
    """What `phasor` approximates."""
    return complex(np.exp(2j * np.pi * cycles))
