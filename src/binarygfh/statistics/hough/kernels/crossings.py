"""The kernel of BinaryGFH-v2: sums over the (time, frequency) pairs of every pixel.

At a fixed frequency and k, x0 moves steadily with time, so the pairs below a bin edge are those
before one crossing time. Their sum is one entry of a running sum over time, and a pixel is the
difference between its two edges. The cost is one lookup for each edge crossed, not one for each
pair, and one lookup serves four sums, held side by side in a vector register.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from binarygfh.compiled import kernel

_LANES = 4
_LONGEST_FILLED_GAP = 256  # FFTs. A longer gap starts a new run instead.


def pixel_sums(
    peaks: NDArray[np.bool_],
    values: NDArray[np.int64],
    times: NDArray[np.float64],
    x: NDArray[np.float64],
    usable: NDArray[np.bool_],
    slopes: NDArray[np.float64],
    edges: NDArray[np.float64],
) -> NDArray[np.integer]:
    """Sums over the pairs with edges[j] <= x[f] + slopes[k] * times[t] < edges[j+1].

    Returns [k, j, 4]: the number of peaks, the number of pairs, and the sums of `values[t]` and of
    its square. `x` descends, and `slopes` are all of one sign.
    """
    if slopes[0] < 0:
        peaks, values, times, slopes = peaks[::-1], values[::-1], -times[::-1], -slopes
    # Running sums may wrap around, as long as each pixel's own sum fits.
    widest = np.max(np.searchsorted(x[::-1], x[::-1] + np.max(np.diff(edges))) - np.arange(len(x)))
    bound = (int(widest) + 1) * (int(np.sum(values * values)) + len(times))
    below = np.zeros((len(slopes), len(edges) + 1, _LANES), np.int32 if bound < 2**31 else np.int64)
    beyond = np.zeros_like(below)
    bits = np.packbits(peaks, axis=1, bitorder="little")  # Eight times less to turn on its side.
    for run, slots, step in _even_runs(times):
        table = np.zeros((slots[-1] + 2, _LANES), below.dtype)
        for lane, term in enumerate((1, values[run], values[run] ** 2), start=1):
            table[slots + 1, lane] = term
        np.cumsum(table, axis=0, out=table)
        rows = np.zeros((slots[-1] + 1, bits.shape[1]), np.uint8)
        rows[slots] = bits[run]
        rows = np.ascontiguousarray(rows.T)
        first = times[run][0] / step
        _accumulate(rows, table, first, x, usable, 1 / (slopes * step), edges, below, beyond)
    return below[:, 1:-1] - below[:, :-2] + beyond[:, 1:-1]


def _even_runs(times: NDArray[np.float64]) -> Iterator[tuple[slice, NDArray[np.int64], float]]:
    """Cut `times` into runs of the form first + slots * step, to within rounding."""
    gaps = np.diff(times)
    step = float(np.partition(gaps, len(gaps) // 2)[len(gaps) // 2]) if len(gaps) else 1.0
    whole = np.rint(gaps / step)
    broken = (whole < 1) | (whole > _LONGEST_FILLED_GAP) | (np.abs(gaps / step - whole) > 1e-5)
    bounds = [0, *(np.flatnonzero(broken) + 1), len(times)]
    pending = [slice(*pair) for pair in pairwise(bounds)]
    while pending:
        run = pending.pop()
        elapsed = times[run] - times[run.start]
        slots = np.append(0, np.cumsum(whole[run.start : run.stop - 1])).astype(np.int64)
        own_step = float(elapsed[-1] / slots[-1]) if slots[-1] else step
        # 5e-7 s is twice the resolution of a GPS time.
        if np.max(np.abs(elapsed - slots * own_step)) <= min(5e-7, 1e-5 * step):
            yield run, slots, own_step
        else:
            middle = (run.start + run.stop) // 2
            pending += [slice(run.start, middle), slice(middle, run.stop)]


def _vector_add(context: Any, target: Any, i: Any, source: Any, j: Any) -> Any:
    """target[i] += source[j] for C-ordered integer arrays of four columns, in one instruction."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.IntType(target.dtype.bitwidth), _LANES)

        def pointer(position: int) -> Any:
            array = context.make_array(signature.args[position])
            data = array(context, builder, arguments[position]).data
            return builder.gep(
                builder.bitcast(data, vector.as_pointer()), [arguments[position + 1]]
            )

        into = pointer(0)
        total = builder.add(builder.load(into, align=4), builder.load(pointer(2), align=4))
        builder.store(total, into, align=4)
        return context.get_dummy_value()

    return types.void(target, types.int64, source, types.int64), generate


_add_lanes: Any = intrinsic(_vector_add)


@kernel
def _accumulate(
    bits: NDArray,
    table: NDArray,
    first: float,
    x: NDArray,
    usable: NDArray,
    slots_per_x: NDArray,
    edges: NDArray,
    below: NDArray,
    beyond: NDArray,
) -> None:
    """Add one evenly spaced run. `table[i]` holds the sums over its first i slots.

    Bit f % 8 of `bits[f // 8, t]` is the peak at frequency f in slot t.

    `below[k, j]` gains the sums below each edge j that is crossed during the run. Edges that are
    never reached would all gain the run's total; that cancels between neighbours, except in the
    bin where x0 ends, which `beyond` records.
    """
    slots, n_edges = bits.shape[1], len(edges)
    low = np.full(len(slots_per_x), n_edges)
    high = low.copy()
    crossing, distance = np.empty(n_edges + 32, np.int32), np.zeros(n_edges + 32)
    flat_table = table[1:].reshape(-1)
    flat_below, flat_beyond = below.reshape(-1, _LANES), beyond.reshape(-1, _LANES)
    for f in range(len(x)):
        if not usable[f]:
            continue
        count, column, bit = 0, bits[f // 8], f % 8
        for t in range(slots):
            count += column[t] >> bit & 1
            flat_table[_LANES * t] = count
        for j in range(n_edges):
            distance[j] = edges[j] - x[f]
        for k in range(len(slots_per_x)):
            scale, a, b = slots_per_x[k], low[k], high[k]
            while a > 0 and distance[a - 1] * scale - first > 0:
                a -= 1
            while b > 0 and distance[b - 1] * scale - first > slots - 1:
                b -= 1
            low[k], high[k] = a, b
            row = k * (n_edges + 1)
            # Rounded up to whole vectors, which spares the loop its slow tail.
            padded = distance[a : a + (b - a + 31) // 32 * 32]
            for j in range(len(padded)):
                crossing[j] = np.int32(np.ceil(min(padded[j] * scale - first, slots)))
            for j in range(b - a):
                _add_lanes(flat_below, row + a + j, table, crossing[j])
            _add_lanes(flat_beyond, row + b, table, slots)
