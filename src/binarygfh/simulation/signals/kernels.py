"""The inner loop that samples a chirp, and its plain reference."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel

# Taylor series of sin(pi x) / x and cos(pi x) in x^2: good to 6e-8 and 5e-7 for |x| <= 1/2.
_S0, _S1, _S2, _S3, _S4, _S5 = (
    np.float32((-1) ** n * np.pi ** (2 * n + 1) / np.prod(np.arange(1, 2 * n + 2)))
    for n in range(6)
)
_C0, _C1, _C2, _C3, _C4, _C5 = (
    np.float32((-1) ** n * np.pi ** (2 * n) / np.prod(np.arange(1, 2 * n + 1))) for n in range(6)
)


def add_chirp_reference(
    samples: NDArray, nodes: NDArray, cycles: NDArray, amplitude: NDArray
) -> None:
    """Add amplitude exp(2 pi i cycles) to the complex64 `samples`, from the first node to the last.

    Args:
        samples: [sample], changed in place.
        nodes: [node], ascending positions, in samples and their fractions.
        cycles: [4, node - 1], the phase after each node as a cubic in the samples since that node,
            highest power first.
        amplitude: [node], complex. It is interpolated linearly.
    """
    index = np.arange(len(samples))
    index = index[(index >= nodes[0]) & (index < nodes[-1])]
    piece = np.searchsorted(nodes, index, side="right") - 1
    phase = 2 * np.pi * np.polyval(cycles[:, piece], index - nodes[piece])
    samples[index] += np.interp(index, nodes, amplitude) * np.exp(1j * phase)


@kernel
def add_chirp(samples: NDArray, nodes: NDArray, cycles: NDArray, amplitude: NDArray) -> None:
    """`add_chirp_reference`, with a sine and cosine that run in vector lanes."""
    parts = samples.view(np.float32)
    for piece in range(len(nodes) - 1):
        first = max(int(np.ceil(nodes[piece])), 0)
        stop = min(int(np.ceil(nodes[piece + 1])), len(samples))
        if first >= stop:
            continue
        cubic, square, linear, constant = cycles[:, piece]
        base = np.complex64(amplitude[piece])
        change = amplitude[piece + 1] - amplitude[piece]
        slope = np.complex64(change / (nodes[piece + 1] - nodes[piece]))
        offset = first - nodes[piece]
        into = parts[2 * first : 2 * stop]
        for i in range(stop - first):
            since = offset + np.float64(np.int32(i))
            turns = ((cubic * since + square) * since + linear) * since + constant
            x = np.float32(turns - np.rint(turns))
            y = x * x
            half_sin = x * (_S0 + y * (_S1 + y * (_S2 + y * (_S3 + y * (_S4 + y * _S5)))))
            half_cos = _C0 + y * (_C1 + y * (_C2 + y * (_C3 + y * (_C4 + y * _C5))))
            sin = np.float32(2) * half_sin * half_cos
            cos = half_cos * half_cos - half_sin * half_sin
            real = base.real + slope.real * np.float32(since)
            imag = base.imag + slope.imag * np.float32(since)
            into[2 * i] += real * cos - imag * sin
            into[2 * i + 1] += real * sin + imag * cos
