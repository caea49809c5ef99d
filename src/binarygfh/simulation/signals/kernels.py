"""The inner loop that samples a chirp, and its plain reference."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel
from binarygfh.kernels.phasors import precise_cos_sin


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
            cos, sin = precise_cos_sin(np.float32(turns - np.rint(turns)))
            real = base.real + slope.real * np.float32(since)
            imag = base.imag + slope.imag * np.float32(since)
            into[2 * i] += real * cos - imag * sin
            into[2 * i + 1] += real * sin + imag * cos
