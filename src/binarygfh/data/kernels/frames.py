"""The power of many short, windowed FFTs, sixteen at a time.

A vector holds one complex sample of each of sixteen frames, real and imaginary parts in turn. So
the mixed-radix FFT of Cooley and Tukey runs on all of them at once, in Stockham's form, which needs
no reordering. SciPy's takes over twice as long, which would be half the cost of an injection.

No product is fused with a sum, so the power is the same to the last bit on every processor.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel
from binarygfh.kernels.lanes import (
    NARROW,
    aligned_zeros,
    inlined_kernel,
    load_narrow,
    narrow_floats,
    store,
    swapped_pairs,
    unfused_product,
)

_FRAMES = NARROW // 2
_SIGNS = np.tile(np.array([1, -1], np.float32), _FRAMES)
_ROOT_HALF = np.float32(np.sqrt(0.5))


def frame_power(samples: NDArray, starts: NDArray, window: NDArray, bins: int) -> NDArray:
    """|FFT|^2 [start, bin] of the complex64 `samples` from each of `starts` on, times `window`."""
    size = len(window)
    roots = np.exp(-2j * np.pi * np.arange(size) / size).astype(np.complex64)
    work = aligned_zeros((2, size, _FRAMES), np.complex64)
    power = np.empty((len(starts), bins), np.float32)
    _frame_power(samples, starts, window, _radices(size), roots, work, power)
    return power


def frame_power_reference(samples: NDArray, starts: NDArray, window: NDArray, bins: int) -> NDArray:
    """The output of `frame_power`."""
    frames = np.array([samples[start : start + len(window)] * window for start in starts], complex)
    return np.abs(np.fft.fft(frames)[:, :bins]) ** 2


def _radices(size: int) -> NDArray[np.int64]:
    """The factors of `size`, one for each pass. Their order sets the rounding: it is SciPy's."""
    radices = []
    for radix in (8, 4, 2, *range(3, size + 1, 2)):
        while size % radix == 0:
            radices.append(radix)
            size //= radix
    if 2 in radices:
        radices[radices.index(2)], radices[0] = radices[0], 2
    return np.array(radices, np.int64)


@kernel
def _frame_power(
    samples: NDArray,
    starts: NDArray,
    window: NDArray,
    radices: NDArray,
    roots: NDArray,
    work: NDArray,
    power: NDArray,
) -> None:
    size = len(window)
    frames = work[0]
    own = np.empty(_FRAMES, np.int64)
    floats = work.reshape(2, -1).view(np.float32)
    for first in range(0, len(starts), _FRAMES):
        for lane in range(_FRAMES):
            own[lane] = starts[min(first + lane, len(starts) - 1)]
        for i in range(size):
            for lane in range(_FRAMES):
                frames[i, lane] = samples[np.uint64(own[lane] + i)]
        now, other = floats[0], floats[1]
        for i in range(size):
            store(now, i * NARROW, _times(load_narrow(now, i * NARROW), window[i]))

        transforms = 1
        for radix in radices:
            if radix == 3:  # Given as a constant, a common radix has its loops unrolled.
                _split(now, other, 3, transforms, roots)
            elif radix == 5:
                _split(now, other, 5, transforms, roots)
            else:
                _split(now, other, radix, transforms, roots)
            now, other = other, now
            transforms *= radix

        for i in range(power.shape[1]):
            values = load_narrow(now, i * NARROW)
            squares = unfused_product(values, values)
            store(now, i * NARROW, squares + swapped_pairs(squares))
        for lane in range(min(_FRAMES, len(starts) - first)):
            row = power[first + lane]
            for i in range(len(row)):
                row[i] = now[np.uint64(i * NARROW + 2 * lane)]


@inlined_kernel
def _split(source: NDArray, target: NDArray, radix: int, transforms: int, roots: NDArray) -> None:
    """One pass: each of `transforms` FFTs becomes `radix` shorter ones, of `length` samples.

    With w = exp(-2 pi i / size), which `roots` has the powers of, and t the FFT's number,

        target[m, t, i] = w^(m i transforms) sum over j of source[t, j, i] exp(-2 pi i j m / radix)
    """
    length = len(roots) // (transforms * radix)
    j_step = length * NARROW
    m_step = transforms * j_step
    for t in range(transforms):
        for i in range(length):
            at = (t * radix * length + i) * NARROW
            to = (t * length + i) * NARROW
            turn = np.uint64(i * transforms)
            if radix % 2:
                _odd_butterfly(source, at, j_step, target, to, m_step, radix, roots, turn)
            elif radix == 2:
                a, b = load_narrow(source, at), load_narrow(source, at + j_step)
                store(target, to, a + b)
                store(target, to + m_step, _times(a - b, roots[turn]))
            elif radix == 4:
                terms = _fft_of_4(source, at, j_step)
                for m in range(4):
                    store(target, to + m * m_step, _times(terms[m], roots[np.uint64(m) * turn]))
            else:
                even = _fft_of_4(source, at, 2 * j_step)
                a, b, c, d = _fft_of_4(source, at + j_step, 2 * j_step)
                b = _scaled(_quarter_turn(b) + b, _ROOT_HALF)
                d = _scaled(_quarter_turn(d) - d, _ROOT_HALF)
                odd = a, b, _quarter_turn(c), d
                for m in range(8):
                    term = even[m] + odd[m] if m < 4 else even[m - 4] - odd[m - 4]
                    store(target, to + m * m_step, _times(term, roots[np.uint64(m) * turn]))


@inlined_kernel
def _odd_butterfly(
    source: NDArray,
    at: int,
    j_step: int,
    target: NDArray,
    to: int,
    m_step: int,
    radix: int,
    roots: NDArray,
    turn: np.uint64,
) -> None:
    """The sums of `_split` for one t and i. Terms j and -j share a cosine, as do m and -m."""
    stride = len(roots) // radix
    for m in range(radix // 2 + 1):
        cosines = load_narrow(source, at)
        sines = narrow_floats(0)
        angle = 0
        for j in range(1, radix // 2 + 1):
            angle += m if angle + m < radix else m - radix
            root = roots[np.uint64(angle * stride)]
            a = load_narrow(source, at + j * j_step)
            b = load_narrow(source, at + (radix - j) * j_step)
            cosines = cosines + _scaled(a + b, root.real)
            sines = sines + _scaled(a - b, root.imag)
        sines = _quarter_turn(sines)
        store(target, to + m * m_step, _times(cosines - sines, roots[np.uint64(m) * turn]))
        if m:
            twiddle = roots[np.uint64(radix - m) * turn]
            store(target, to + (radix - m) * m_step, _times(cosines + sines, twiddle))


@inlined_kernel
def _fft_of_4(source: NDArray, at: int, step: int) -> tuple[Any, Any, Any, Any]:
    a, b = load_narrow(source, at), load_narrow(source, at + step)
    c, d = load_narrow(source, at + 2 * step), load_narrow(source, at + 3 * step)
    turned = _quarter_turn(b - d)
    return (a + c) + (b + d), (a - c) + turned, (a + c) - (b + d), (a - c) - turned


@inlined_kernel
def _times(values: Any, factor: np.complex64) -> Any:
    return _scaled(values, factor.real) - _scaled(_quarter_turn(values), factor.imag)


@inlined_kernel
def _quarter_turn(values: Any) -> Any:
    """The values times -i."""
    return unfused_product(swapped_pairs(values), load_narrow(_SIGNS, 0))


@inlined_kernel
def _scaled(values: Any, factor: np.float32) -> Any:
    return unfused_product(values, narrow_floats(factor))
