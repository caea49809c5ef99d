"""A row of integers that a kernel holds in a vector register, and adds in one instruction.

numba vectorises loops, but has no type for a single vector. This module gives it one, through
LLVM's own vector types, so it runs on any processor. The intrinsics at the end can be
called only inside a kernel, and without their first argument.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from numpy.typing import DTypeLike, NDArray

CACHE_LINE = 64
"""Bytes. Also the widest vector register."""


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray:
    """Zeros that start on a cache line, so that no row is split between two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % CACHE_LINE
    return memory[first : first + size].view(dtype).reshape(shape)


class _Lanes(types.Type):
    def __init__(self, bits: int, count: int) -> None:
        self.vector = ir.VectorType(ir.IntType(bits), count)
        super().__init__(name=f"lanes({count} x int{bits})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _pointer(context: Any, builder: Any, rows: Any, lanes: _Lanes, arguments: Any) -> Any:
    data = context.make_array(rows)(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, lanes.vector.as_pointer()), [arguments[1]])


def _zeros(typing: Any, rows: Any, width: Any) -> Any:
    """Zeros of the integer type of `rows`, one for each item of the tuple `width`."""
    lanes = _Lanes(rows.dtype.bitwidth, len(width))
    return lanes(rows, width), lambda *_: ir.Constant(lanes.vector, None)


def _load(typing: Any, rows: Any, index: Any, like: Any) -> Any:
    """rows[index] of a C-ordered array [row, lane], as lanes of the type of `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, rows, like, arguments), align=1)

    return like(rows, types.int64, like), generate


def _store(typing: Any, rows: Any, index: Any, value: Any) -> Any:
    """rows[index] = value"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, rows, value, arguments), align=1)
        return context.get_dummy_value()

    return types.void(rows, types.int64, value), generate


def _add(typing: Any, a: Any, b: Any) -> Any:
    """a + b, which wraps around."""
    return a(a, a), lambda context, builder, signature, arguments: builder.add(*arguments)


def _subtract(typing: Any, a: Any, b: Any) -> Any:
    """a - b, which wraps around."""
    return a(a, a), lambda context, builder, signature, arguments: builder.sub(*arguments)


def _widen(typing: Any, a: Any, like: Any) -> Any:
    """The signed integers `a`, as lanes of the type of `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sext(arguments[0], like.vector)

    return like(a, like), generate


def _unpack_bits(typing: Any, bits: Any, like: Any) -> Any:
    """Lanes of the type of `like`, in which lane i is bit i of the unsigned integer `bits`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count = like.vector.count
        wide = builder.zext(arguments[0], ir.IntType(64))
        flags = builder.bitcast(
            builder.trunc(wide, ir.IntType(count)), ir.VectorType(ir.IntType(1), count)
        )
        return builder.zext(flags, like.vector)

    return like(bits, like), generate


zeros: Any = intrinsic(_zeros)
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
add: Any = intrinsic(_add)
subtract: Any = intrinsic(_subtract)
widen: Any = intrinsic(_widen)
unpack_bits: Any = intrinsic(_unpack_bits)
