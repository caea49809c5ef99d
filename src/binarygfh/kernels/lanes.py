"""Short vectors for kernels, which the compiler keeps in the processor's vector registers.

numba vectorises a plain loop, but then keeps its running sums in memory, and it has no saturating
addition. The values here are LLVM's own vectors, so they compile on any processor. They take +, -
and *, with each other or with a number; integers wrap around.

The functions at the end can be called only inside a kernel, and without the argument `typing`.
Nothing checks an index: a load reads as many elements as the vector has lanes.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import DTypeLike, NDArray

from binarygfh.compiled import kernel, summing_kernel

F = TypeVar("F", bound=Callable[..., Any])

WIDE = 128
"""Lanes in a vector of 16-bit counts."""

NARROW = 32
"""Lanes in a narrow vector of floats. Two such running sums fill half of AVX2's registers."""

SINGLE = 8
"""Floats in one such register, for arithmetic that needs many vectors at once."""

SHORT = 16
"""Lanes in a short vector of doubles."""

_CACHE_LINE = 64  # Bytes. Also the widest vector register.


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray:
    """Zeros that start on a cache line, so that no vector is split between two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % _CACHE_LINE
    return memory[first : first + size].view(dtype).reshape(shape)


def inner_kernel(function: F) -> F:
    """Compile a function that makes no array, without counting references to those that it uses.

    The counts are atomic operations, which would take longer than a short loop's arithmetic.
    """
    compiled: Any = summing_kernel(function)
    compiled.targetoptions["_nrt"] = False
    return compiled


def inlined_kernel(function: F) -> F:
    """An `inner_kernel` with strict IEEE arithmetic, whose code is copied into its callers."""
    compiled: Any = kernel(function)
    compiled.targetoptions.update(_nrt=False, forceinline=True)
    return compiled


class Lanes(types.Type):
    """numba's type of a vector of `count` numbers of type `element`."""

    def __init__(self, element: Any, count: int) -> None:
        self.element = element
        self.count = count
        super().__init__(f"Lanes({element} x {count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.element).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def _pointer(
    context: Any, builder: Any, signature: Any, arguments: Any, lanes: Lanes, by_row: bool = False
) -> Any:
    """The address of element, or row, `arguments[1]` of the C-ordered array `arguments[0]`."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    to_vector = context.get_value_type(lanes).as_pointer()
    if by_row:
        return builder.gep(builder.bitcast(data, to_vector), [arguments[1]])
    return builder.bitcast(builder.gep(data, [arguments[1]]), to_vector)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    """A vector as it is, or a number repeated in every lane."""
    if isinstance(kind, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(lanes), None)
    number = context.cast(builder, value, kind, lanes.element)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), lanes.count), None)
    return builder.shuffle_vector(first, empty, everywhere)


def _call(builder: Any, name: str, lanes: Lanes, returned: Any, operands: list[Any]) -> Any:
    """Call one of LLVM's own functions on vectors."""
    suffix = f"v{lanes.count}{'i16' if lanes.element == types.int16 else 'f32'}"
    kind = ir.FunctionType(returned, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}")
    return builder.call(function, operands)


def _loader(count: int) -> Any:
    """load(array, index): `count` elements from `index` on."""

    def load(typing: Any, array: Any, index: Any) -> Any:
        lanes = Lanes(array.dtype, count)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_pointer(context, builder, signature, arguments, lanes), align=1)

        return lanes(array, types.int64), generate

    return intrinsic(load)


def _load_row(typing: Any, rows: Any, index: Any, like: Any) -> Any:
    """rows[index] of an array [row, lane], as a vector of the type of `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments, like, True), align=1)

    return like(rows, types.int64, like), generate


def _zero_row(typing: Any, rows: Any, width: Any) -> Any:
    """Zeros of the type of `rows`, one for each item of the tuple `width`."""
    lanes = Lanes(rows.dtype, len(width))
    return lanes(rows, width), lambda context, *_: context.get_constant_null(lanes)


def _filler(lanes: Lanes) -> Any:
    """fill(number): that number in every lane."""

    def fill(typing: Any, number: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _as_lanes(context, builder, arguments[0], signature.args[0], lanes)

        return lanes(number), generate

    return intrinsic(fill)


def _storer(by_row: bool) -> Any:
    """store(array, index, vector): the inverse of a load."""

    def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            place = _pointer(context, builder, signature, arguments, lanes, by_row)
            builder.store(arguments[2], place, align=1)
            return context.get_dummy_value()

        return types.void(array, types.int64, lanes), generate

    return intrinsic(store)


def _lane_by_lane(name: str) -> Any:
    def apply(typing: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _call(builder, name, first, arguments[0].type, list(arguments))

        return first(first, second), generate

    return intrinsic(apply)


def _rounded(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, "rint", lanes, arguments[0].type, list(arguments))

    return lanes(lanes), generate


def _unfused_product(typing: Any, first: Any, second: Any) -> Any:
    """first * second, rounded before it is added to anything, as on a processor without FMA."""
    return first(first, second), lambda _, builder, __, arguments: builder.fmul(*arguments)


def _swapped_pairs(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        order = [lane ^ 1 for lane in range(lanes.count)]
        mask = ir.Constant(ir.VectorType(ir.IntType(32), lanes.count), order)
        return builder.shuffle_vector(arguments[0], arguments[0], mask)

    return lanes(lanes), generate


def _joined(typing: Any, first: Any, second: Any) -> Any:
    """The lanes of one vector, and then those of another."""
    both = Lanes(first.element, 2 * first.count)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = ir.Constant(ir.VectorType(ir.IntType(32), both.count), list(range(both.count)))
        return builder.shuffle_vector(*arguments, mask)

    return both(first, second), generate


def _pair_sums(typing: Any, lanes: Any) -> Any:
    """Half as many lanes, each the sum of two neighbours."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.VectorType(ir.IntType(32), lanes.count // 2)
        masks = [ir.Constant(kind, list(range(first, lanes.count, 2))) for first in (0, 1)]
        return builder.fadd(*(builder.shuffle_vector(*arguments * 2, mask) for mask in masks))

    return Lanes(lanes.element, lanes.count // 2)(lanes), generate


def _extreme(comparison: str) -> Any:
    """extreme(floats, other): lane by lane, the first where `comparison` holds, else the other."""

    def extreme(typing: Any, lanes: Any, other: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            both = arguments[0], _as_lanes(context, builder, arguments[1], other, lanes)
            return builder.select(builder.fcmp_ordered(comparison, *both), *both)

        return lanes(lanes, other), generate

    return intrinsic(extreme)


def _rough_log2(typing: Any, lanes: Any) -> Any:
    """Of positive floats, from their bits: exact at powers of two, and straight between them."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats = arguments[0].type
        bits = builder.bitcast(arguments[0], ir.VectorType(ir.IntType(32), lanes.count))
        beyond_one = builder.sub(bits, bits.type([127 * 2**23] * lanes.count))
        return builder.fmul(builder.sitofp(beyond_one, floats), floats([2.0**-23] * lanes.count))

    return lanes(lanes), generate


def _nearest_counts(typing: Any, lanes: Any) -> Any:
    """The nearest 16-bit integers to floats that are within their range."""
    counts = Lanes(types.int16, lanes.count)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = _call(builder, "rint", lanes, arguments[0].type, list(arguments))
        integers = builder.fptosi(whole, ir.VectorType(ir.IntType(32), lanes.count))
        return builder.trunc(integers, context.get_value_type(counts))

    return counts(lanes), generate


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to bring an element into the cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _pointer(context, builder, signature, arguments, Lanes(types.int16, 1))
        # For reading, into every level of the cache, as data.
        operands = [builder.bitcast(place, cgutils.voidptr_t), *map(ir.IntType(32), (0, 3, 1))]
        kind = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, operands)
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


def _any_above(typing: Any, values: Any, limits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.icmp_signed(">", *arguments), ir.IntType(values.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(values, limits), generate


def _widen(typing: Any, lanes: Any, like: Any) -> Any:
    """Signed integers, as a vector of the type of `like`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sext(arguments[0], context.get_value_type(like))

    return like(lanes, like), generate


def _unpack_bits(typing: Any, bits: Any, like: Any) -> Any:
    """A vector of the type of `like`, in which lane i is bit i of the unsigned integer `bits`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        used = builder.trunc(builder.zext(arguments[0], ir.IntType(64)), ir.IntType(like.count))
        flags = builder.bitcast(used, ir.VectorType(ir.IntType(1), like.count))
        return builder.zext(flags, context.get_value_type(like))

    return like(bits, like), generate


def _define_operator(symbol: Callable[..., Any]) -> None:
    """Let `symbol` join two vectors, or a vector and a number. LLVM's names are Python's."""

    def apply(typing: Any, first: Any, second: Any) -> Any:
        lanes = first if isinstance(first, Lanes) else second

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            operands = [
                _as_lanes(context, builder, value, kind, lanes)
                for value, kind in zip(arguments, signature.args, strict=True)
            ]
            if isinstance(lanes.element, types.Integer):
                return getattr(builder, symbol.__name__)(*operands)
            return getattr(builder, f"f{symbol.__name__}")(*operands, flags=("contract",))

        return lanes(first, second), generate

    compiled: Any = intrinsic(apply)

    @overload(symbol)
    def choose(first: Any, second: Any) -> Any:
        def join(first: Any, second: Any) -> Any:
            return compiled(first, second)

        return join if isinstance(first, Lanes) or isinstance(second, Lanes) else None


_define_operator(operator.add)
_define_operator(operator.sub)
_define_operator(operator.mul)

load_wide: Any = _loader(WIDE)
load_narrow: Any = _loader(NARROW)
load_single: Any = _loader(SINGLE)
load_pair: Any = _loader(2)
load_short: Any = _loader(SHORT)
load_row: Any = intrinsic(_load_row)
store: Any = _storer(by_row=False)
store_row: Any = _storer(by_row=True)
zero_row: Any = intrinsic(_zero_row)
wide_counts: Any = _filler(Lanes(types.int16, WIDE))
single_floats: Any = _filler(Lanes(types.float32, SINGLE))
narrow_floats: Any = _filler(Lanes(types.float32, NARROW))
short_doubles: Any = _filler(Lanes(types.float64, SHORT))
saturating_add: Any = _lane_by_lane("sadd.sat")
smaller: Any = _extreme("<")
larger: Any = _extreme(">")
joined: Any = intrinsic(_joined)
pair_sums: Any = intrinsic(_pair_sums)
rough_log2: Any = intrinsic(_rough_log2)
nearest_counts: Any = intrinsic(_nearest_counts)
prefetch: Any = intrinsic(_prefetch)
rounded: Any = intrinsic(_rounded)
unfused_product: Any = intrinsic(_unfused_product)
swapped_pairs: Any = intrinsic(_swapped_pairs)
any_above: Any = intrinsic(_any_above)
widen: Any = intrinsic(_widen)
unpack_bits: Any = intrinsic(_unpack_bits)
