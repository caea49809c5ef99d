"""The beam search's inner loop: sub-band powers for each pair of a track and an offset."""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import summing_kernel
from binarygfh.kernels.phasors import cos_sin

_LANES = 64  # Offsets that are summed at once, in vector registers.


def subband_powers_reference(
    values: NDArray, basis: NDArray, points: NDArray, offsets: NDArray, size: int, gains: NDArray
) -> NDArray:
    """The weighted sum of sub-band powers [point, offset].

    Args:
        values: Complex [detector, bin].
        basis: [coordinate, detector, bin]. Coordinates y multiply the values by exp(i y @ basis).
        points: [point, coordinate].
        offsets: [offset, coordinate], added to each point.
        size: Bins in a sub-band. The last may have fewer.
        gains: [detector, sub-band], the weight of each power.
    """
    phases = np.tensordot(points[:, None] + offsets, basis, axes=1)
    starts = np.arange(0, values.shape[1], size)
    sums = np.add.reduceat(values * np.exp(1j * phases), starts, axis=-1)
    return np.sum(gains * np.abs(sums) ** 2, axis=(-2, -1))


def subband_powers(
    values: NDArray, basis: NDArray, points: NDArray, offsets: NDArray, size: int, gains: NDArray
) -> NDArray[np.float32]:
    """The same as `subband_powers_reference`, in single precision."""
    padded = np.zeros((len(basis), -(-len(offsets) // 16) * 16), np.float32)
    padded[:, : len(offsets)] = offsets.T
    power = np.zeros((len(points), padded.shape[1]), np.float32)
    tracks = np.ascontiguousarray(points.T, np.float32)
    _add_powers(values, basis, tracks, padded, size, gains, power)
    return power[:, : len(offsets)]


@summing_kernel
def _phasors(turns: NDArray, cosine: NDArray, sine: NDArray) -> None:
    for i in range(len(turns)):
        cosine[i], sine[i] = cos_sin(turns[i] - np.rint(turns[i]))


@summing_kernel
def _add_powers(
    values: NDArray,
    basis: NDArray,
    points: NDArray,
    offsets: NDArray,
    size: int,
    gains: NDArray,
    power: NDArray,
) -> None:
    """As the reference, for `points` and `offsets` whose first axis is the coordinate."""
    coordinates, detectors, bins = basis.shape
    tracks = points.shape[1]
    turns = np.empty(bins, np.float32)
    real = np.empty((tracks, bins), np.float32)
    imaginary = np.empty((tracks, bins), np.float32)
    local = np.empty((coordinates, bins), np.float32)
    angle = np.empty(size * _LANES, np.float32)
    cosine = np.empty(size * _LANES, np.float32)
    sine = np.empty(size * _LANES, np.float32)
    sum_real = np.empty(_LANES, np.float32)
    sum_imaginary = np.empty(_LANES, np.float32)
    for detector in range(detectors):
        # Only phase within a sub-band counts, and that is small enough for single precision.
        for k in range(coordinates):
            for first in range(0, bins, size):
                origin = basis[k, detector, first]
                for i in range(first, min(first + size, bins)):
                    local[k, i] = (basis[k, detector, i] - origin) * (0.5 / np.pi)
        for track in range(tracks):
            turns[:] = 0
            for k in range(coordinates):
                scale = points[k, track]
                for i in range(bins):
                    turns[i] += scale * local[k, i]
            _phasors(turns, real[track], imaginary[track])
            for i in range(bins):
                turned = values[detector, i] * complex(real[track, i], imaginary[track, i])
                real[track, i] = turned.real
                imaginary[track, i] = turned.imag
        for low in range(0, offsets.shape[1], _LANES):
            lanes = min(_LANES, offsets.shape[1] - low)
            for first in range(0, bins, size):
                count = min(size, bins - first)
                angle[: count * lanes] = 0
                for k in range(coordinates):
                    along = offsets[k, low : low + lanes]
                    for i in range(count):
                        scale = local[k, first + i]
                        row = angle[i * lanes : (i + 1) * lanes]
                        for j in range(lanes):
                            row[j] += scale * along[j]
                _phasors(angle[: count * lanes], cosine, sine)
                gain = np.float32(gains[detector, first // size])
                for track in range(tracks):
                    sum_real[:] = 0
                    sum_imaginary[:] = 0
                    for i in range(count):
                        a = real[track, first + i]
                        b = imaginary[track, first + i]
                        c = cosine[i * lanes : (i + 1) * lanes]
                        s = sine[i * lanes : (i + 1) * lanes]
                        for j in range(lanes):
                            sum_real[j] += a * c[j] - b * s[j]
                            sum_imaginary[j] += a * s[j] + b * c[j]
                    out = power[track, low : low + lanes]
                    for j in range(lanes):
                        out[j] += gain * (sum_real[j] ** 2 + sum_imaginary[j] ** 2)
