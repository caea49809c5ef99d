"""The incoherent step: sums of sub-band powers along every template, at every coalescence time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray
from scipy.special import gammaincc, gammaln, ndtri_exp

from binarygfh.compiled import kernel
from binarygfh.data.baseband import Baseband
from binarygfh.statistics.deep.bank import Tier
from binarygfh.statistics.deep.dechirp import dechirp

_LANES = 256  # Coalescence times summed at once, in vector registers.
_TILE = 8 * _LANES  # Coalescence times that yield one maximum.
_FULL = 65535
_SCALES = (32.0, 1.0)  # Counts per unit of power. A signal that fills 16 bits gets the second.


@dataclass(frozen=True, eq=False)
class Maxima:
    """The best coalescence time of each template in each stretch of coalescence times.

    In noise, `bands + excess` is a gamma variable of shape `bands`, the number of live sub-bands.
    `loudest[:, n]` is the most excess that n + 1 neighbouring sub-bands hold, for n = 0 and 1.
    """

    template: NDArray[np.int64]
    coalescence: NDArray[np.float64]
    excess: NDArray[np.float64]
    bands: NDArray[np.float64]
    loudest: NDArray[np.float64]
    trials: int


def normal_equivalent(excess: NDArray, bands: NDArray) -> NDArray[np.float64]:
    """The normal deviate that is as rare as this excess."""
    total = np.maximum(bands + excess, 1e-9)
    chance = gammaincc(bands, total)
    # Where the chance underflows, the first terms of its asymptotic series serve.
    ratio = np.minimum((bands - 1) / total, 0.99)
    far = (bands - 1) * np.log(total) - total - gammaln(bands) - np.log1p(-ratio)
    return -ndtri_exp(np.where(chance > 1e-280, np.log(np.clip(chance, 1e-300, 1 - 1e-9)), far))


def stack(
    data: Baseband,
    tier: Tier,
    reference_time: float,
    frequencies: tuple[float, float],
    lines: Sequence[tuple[float, float]] = (),
) -> Maxima:
    """Search all tracks of `tier` that are between `frequencies` at `reference_time`."""
    position = np.interp(frequencies, tier.edges, np.arange(len(tier.edges)))
    index = np.minimum(position.astype(int), len(tier.edges) - 2)
    to_merger = tier.delays[:, index] + (position - index) * np.diff(tier.delays)[:, index]
    for scale in _SCALES:
        scale = min(scale, max(1, _FULL // (4 * len(tier.edges))))
        p = dechirp(data, tier, lines, scale, _TILE)
        limits = np.rint((reference_time - p.start + to_merger) / p.step).astype(np.int64)
        first, last = limits[:, 1].copy(), limits[:, 0] + 1
        template, sample, excess, bands, loudest, full = _sum_tracks(
            p.power, p.trial, p.delay, first, last, p.half_stay, p.live_time, round(scale)
        )
        if not full:
            break
    times, trials = p.start + sample * p.step, int(np.sum(last - first))
    return Maxima(template, times, excess / scale, bands, loudest / scale, trials)


def _vector_sums(context: Any, power: Any, offsets: Any, count: Any, shift: Any, out: Any) -> Any:
    """out[i] = the saturating sum of power[offsets[b] + shift + i] over b < count, in each lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        power, offsets, out = (
            context.make_array(signature.args[i])(context, builder, arguments[i]).data
            for i in (0, 1, 4)
        )
        vector = ir.VectorType(ir.IntType(16), _LANES)
        add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector, vector]), f"llvm.uadd.sat.v{_LANES}i16"
        )
        total = cgutils.alloca_once(builder, vector)
        builder.store(ir.Constant(vector, None), total)
        with cgutils.for_range(builder, arguments[2]) as loop:
            offset = builder.add(builder.load(builder.gep(offsets, [loop.index])), arguments[3])
            source = builder.bitcast(builder.gep(power, [offset]), vector.as_pointer())
            builder.store(
                builder.call(add, [builder.load(total), builder.load(source, align=2)]), total
            )
        builder.store(builder.load(total), builder.bitcast(out, vector.as_pointer()), align=2)
        return context.get_dummy_value()

    return types.void(power, offsets, types.int64, types.int64, out), generate


_sum_lanes: Any = intrinsic(_vector_sums)


@kernel
def _sum_tracks(
    power: NDArray,
    trial: NDArray,
    delay: NDArray,
    first: NDArray,
    last: NDArray,
    half_stay: NDArray,
    live: NDArray,
    scale: int,
) -> tuple[NDArray, NDArray, NDArray, NDArray, NDArray, bool]:
    """For each template and tile of coalescence samples in [first, last): the best, if live."""
    templates, n_bands = trial.shape
    points, flat = len(live) - 1, power.reshape(-1)
    tiles = (np.max(last - first) + _TILE - 1) // _TILE
    template, sample = np.empty(templates * tiles, np.int64), np.empty(templates * tiles, np.int64)
    excess, bands = np.empty(templates * tiles), np.empty(templates * tiles)
    loudest = np.empty((templates * tiles, 2))
    offsets, sums = np.empty(n_bands, np.int64), np.empty(_TILE, np.uint16)
    found, full = 0, False
    # Neighbouring templates read nearly the same samples, so the inner loop runs from the cache.
    for tile in range(tiles):
        for row in range(templates):
            start = first[row] + tile * _TILE
            size, count = min(_TILE, last[row] - start), 0
            if size <= 0:
                continue
            for band in range(n_bands):
                at = start - delay[row, band]
                if trial[row, band] >= 0 and -_TILE < at < points:
                    offsets[count] = trial[row, band] * power.shape[1] + _TILE + at
                    count += 1
            for shift in range(0, size, _LANES):
                _sum_lanes(flat, offsets, count, shift, sums[shift:])
            best, where = np.uint16(0), np.int16(0)
            for i in range(size):
                best = max(best, sums[i])
            for i in range(size):
                where = max(where, np.int16(i) if sums[i] == best else np.int16(0))
            full |= best == _FULL
            one = two = previous = 0
            for i in range(count):
                own = int(flat[offsets[i] + where]) - scale
                one, two, previous = max(one, own), max(two, own + previous), own
            share = 0.0
            for band in range(n_bands):
                if trial[row, band] >= 0:
                    at, half = start + where - delay[row, band], half_stay[trial[row, band]]
                    low, high = min(max(at - half, 0), points), min(max(at + half + 1, 0), points)
                    share += (live[high] - live[low]) / (2 * half + 1)
            if share >= 0.5:
                template[found], sample[found] = row, start + where
                excess[found], bands[found] = float(best) - count * scale, share
                loudest[found, 0], loudest[found, 1] = one, two
                found += 1
    return template[:found], sample[:found], excess[:found], bands[:found], loudest[:found], full
