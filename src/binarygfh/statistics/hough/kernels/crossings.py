"""The kernels of BinaryGFH-v2: sums over the (time, frequency) pairs of every pixel.

At a fixed frequency and k, x0 moves steadily with time (Eq. 10), so the pairs below a bin's edge
are those before one crossing time. Their sum is one entry of a running sum over time, and a pixel
is the difference between its two edges. The cost is one lookup for each edge crossed, not one for
each pair. The crossing times depend on the geometry alone, so one lookup serves a whole vector of
sums: the several sums of one map, or those of many maps.

The kernels take evenly spaced times, called slots, and share these arguments:

    first: the time of slot 0 from the reference time, in slots.
    x: [frequency], descending (Eq. 9).
    slots_per_x: [k], the slots that x0 takes to grow by 1. Positive.
    edges: of the bins in x0, from `padded_edges`.
    sums: [k, bin, lane], added to. The first and last bin take what is off the grid.
    width: one item for each lane. A tuple's length is part of its type, and so is compiled in.

Running sums may wrap around, as long as each pixel's own sum fits.
"""

import numpy as np
from numpy.typing import NDArray

from binarygfh.compiled import kernel
from binarygfh.kernels.lanes import load_row, store_row, unpack_bits, widen, zero_row
from binarygfh.statistics.hough.kernels.bits import WORD
from binarygfh.statistics.hough.kernels.packing import transpose_bits, transpose_bits_reference

GROUP = 8
"""Frequencies that are summed in a register, and crossing times that are found, at once."""

ROWS_AT_ONCE = 4
"""Running sums that `add_weights` adds in their own integer type, before it widens them."""


def padded_edges(edges: NDArray[np.float64]) -> NDArray[np.float64]:
    """The edges with a bin for all below and one for all above, and room for a whole GROUP."""
    return np.concatenate(([-np.inf], edges, np.full(GROUP, np.inf)))


@kernel
def add_peaks(
    words: NDArray,
    weights: NDArray | None,
    columns: NDArray,
    first: float,
    x: NDArray,
    slots_per_x: NDArray,
    edges: NDArray,
    table: NDArray,
    sums: NDArray,
    width: tuple[int, ...],
) -> None:
    """To lane i of its bin, each pair adds map i's peak. A lone map may add `weights[slot, i]`.

    `words[map, word, slot]` holds the peaks, and `columns[frequency]` places each x among its
    bits. `table[GROUP, row, lane]` is zeros, and takes the running sums of as many slots at a time
    as it has room for.
    """
    nothing = zero_row(table, width)
    rows = table.shape[1]
    n_bins = len(edges) - GROUP
    crossing = np.empty((GROUP, len(edges)), np.uint32)
    reach = np.empty((len(slots_per_x), 2), np.int64)
    by_frequency = np.empty((WORD, rows), np.uint32)
    slots = words.shape[2]
    for start in range(0, slots, rows - 1):
        stop = min(start + rows - 1, slots)
        transposed_word = np.uint64(words.shape[1])  # None yet.
        for k in range(len(slots_per_x)):
            reach[k, 0] = reach[k, 1] = n_bins - 1
        for group in range(0, len(x), GROUP):
            last = min(group + GROUP, len(x)) - 1
            whole = nothing
            for i in range(last + 1 - group):
                word, bit = divmod(np.uint64(columns[group + i]), np.uint64(WORD))
                if weights is None and word != transposed_word:
                    transpose_bits(words, word, start, stop, by_frequency)
                    transposed_word = word
                running = nothing
                for slot in range(start, stop):
                    if weights is None:
                        terms = unpack_bits(by_frequency[bit, np.uint64(slot - start)], nothing)
                    else:
                        peak = np.uint32(words[0, word, np.uint64(slot)] >> bit & np.uint64(1))
                        terms = unpack_bits(peak, nothing) + load_row(weights, slot, nothing)
                    running = running + terms
                    store_row(table, i * rows + slot - start + 1, running)
                whole = whole + running

            for k in range(len(slots_per_x)):
                scale = slots_per_x[k]
                # The lowest and highest bin that the group visits. Both only fall as x does.
                low = reach[k, 0]
                while (edges[np.uint64(low)] - x[last]) * scale - first > start:
                    low -= 1
                high = reach[k, 1]
                while (edges[np.uint64(high)] - x[group]) * scale - first > stop - 1:
                    high -= 1
                reach[k, 0] = low
                reach[k, 1] = high

                for i in range(GROUP):
                    # A frequency past the last never crosses, and so reads a row of zeros.
                    own_x = x[group + i] if group + i <= last else 1e300
                    offset = np.int32(i * rows - start)
                    for j in range((high - low + GROUP - 1) // GROUP * GROUP):
                        time = (edges[np.uint64(low + 1 + j)] - own_x) * scale - first
                        crossing[i, j] = np.int32(np.ceil(max(min(time, stop), start))) + offset

                pixel = k * n_bins + low
                before = nothing
                for j in range(high - low):
                    below = nothing
                    for i in range(GROUP):
                        below = below + load_row(table, crossing[i, j], nothing)
                    store_row(sums, pixel, load_row(sums, pixel, nothing) + (below - before))
                    before = below
                    pixel += 1
                store_row(sums, pixel, load_row(sums, pixel, nothing) + (whole - before))


def add_peaks_reference(
    words: NDArray,
    weights: NDArray,
    columns: NDArray,
    first: float,
    x: NDArray,
    slots_per_x: NDArray,
    edges: NDArray,
) -> NDArray[np.int64]:
    """What `add_peaks` adds, pair by pair. These `edges` are not padded."""
    lanes = np.arange(weights.shape[1])
    bits = transpose_bits_reference(words).T  # [slot, column]
    terms = (bits[:, columns, None] >> lanes & 1) + weights[:, None]
    times = first + np.arange(len(weights))
    sums = np.zeros((len(slots_per_x), len(edges) + 1, len(lanes)), np.int64)
    for row, scale in zip(sums, slots_per_x, strict=True):
        x0 = x + times[:, None] / scale
        np.add.at(row, np.searchsorted(edges, x0, side="right"), terms)
    return sums


@kernel
def running_sums(weights: NDArray, table: NDArray) -> int:
    """Fill the `table` of `add_weights` after its first row of zeros. Returns its largest size."""
    largest = 0
    for slot in range(len(weights)):
        for lane in range(weights.shape[1]):
            total = table[slot, lane] + weights[slot, lane]
            table[slot + 1, lane] = total
            largest = max(largest, abs(total))
    return largest


def running_sums_reference(weights: NDArray) -> NDArray[np.int64]:
    """The table of `running_sums`."""
    return np.cumsum(np.pad(weights, ((1, 0), (0, 0))), axis=0, dtype=np.int64)


@kernel
def add_weights(
    table: NDArray,
    first: float,
    x: NDArray,
    slots_per_x: NDArray,
    edges: NDArray,
    sums: NDArray,
    width: tuple[int, ...],
) -> None:
    """`add_peaks` without peaks. One running sum then serves every frequency, which is faster.

    `table[i, lane]` is the sum of the weights of the first i slots. Its integers may be narrower
    than those of `sums`, if they hold ROWS_AT_ONCE times as much.
    """
    nothing = zero_row(sums, width)
    narrow = zero_row(table, width)
    slots = len(table) - 1
    n_bins = len(edges) - GROUP
    crossing = np.empty(len(x) + ROWS_AT_ONCE, np.uint32)
    for k in range(len(slots_per_x)):
        scale = slots_per_x[k]
        # Frequencies from `low` on begin below the edge, and those from `high` on also end there.
        low = high = len(x)
        passed = nothing
        before = nothing
        for j in range(n_bins):
            edge = edges[j + 1]
            while low > 0 and (edge - x[np.uint64(low - 1)]) * scale - first > 0:
                low -= 1
            while high > 0 and (edge - x[np.uint64(high - 1)]) * scale - first > slots - 1:
                high -= 1
                passed = passed + widen(load_row(table, slots, narrow), nothing)
            for f in range(high - low):
                crossing[f] = np.int32(np.ceil((edge - x[np.uint64(low + f)]) * scale - first))
            below = passed
            for f in range(ROWS_AT_ONCE):
                crossing[np.uint64(high - low + f)] = 0  # A row of zeros.
            for f in range(0, high - low, ROWS_AT_ONCE):
                few = narrow
                for i in range(ROWS_AT_ONCE):
                    few = few + load_row(table, crossing[np.uint64(f + i)], narrow)
                below = below + widen(few, nothing)
            pixel = k * n_bins + j
            store_row(sums, pixel, load_row(sums, pixel, nothing) + (below - before))
            before = below


def add_weights_reference(
    weights: NDArray, first: float, x: NDArray, slots_per_x: NDArray, edges: NDArray
) -> NDArray[np.int64]:
    """What `add_weights` adds, from the `weights[slot, lane]` themselves."""
    no_peaks = np.zeros((1, len(x) // WORD + 1, len(weights)), np.uint32)
    return add_peaks_reference(no_peaks, weights, np.arange(len(x)), first, x, slots_per_x, edges)
