"""Short vectors for kernels, which the compiler keeps in the processor's vector registers.

numba vectorises a plain loop, but then keeps its running sums in memory, and it has no saturating
addition. The values here are LLVM's own vectors, so they compile on any processor. Nothing checks
an index: a load reads as many elements as the vector has lanes.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from binarygfh.compiled import summing_kernel

F = TypeVar("F", bound=Callable[..., Any])

WIDE = 128
"""Lanes in a vector of 16-bit counts, or in a wide vector of floats."""

NARROW = 32
"""Lanes in a narrow vector of floats, for arithmetic that needs many vectors at once."""


def inner_kernel(function: F) -> F:
    """Compile a function that makes no array, without counting references to those that it uses.

    The counts are atomic operations, which would take longer than a short loop's arithmetic.
    """
    compiled: Any = summing_kernel(function)
    compiled.targetoptions["_nrt"] = False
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


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any, lanes: Lanes) -> Any:
    """The address of `arguments[0][arguments[1]]`, as that of a vector."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    element = builder.gep(array.data, [arguments[1]])
    return builder.bitcast(element, context.get_value_type(lanes).as_pointer())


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
    def load(typing: Any, array: Any, index: Any) -> Any:
        lanes = Lanes(array.dtype, count)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_pointer(context, builder, signature, arguments, lanes), align=2)

        return lanes(array, types.int64), generate

    return intrinsic(load)


def _filler(lanes: Lanes) -> Any:
    def fill(typing: Any, number: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return _as_lanes(context, builder, arguments[0], signature.args[0], lanes)

        return lanes(number), generate

    return intrinsic(fill)


def _store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments, lanes), 2)
        return context.get_dummy_value()

    return types.void(array, types.int64, lanes), generate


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


def _swapped_pairs(typing: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        order = [lane ^ 1 for lane in range(lanes.count)]
        mask = ir.Constant(ir.VectorType(ir.IntType(32), lanes.count), order)
        return builder.shuffle_vector(arguments[0], arguments[0], mask)

    return lanes(lanes), generate


def _any_above(typing: Any, values: Any, limits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.icmp_signed(">", *arguments), ir.IntType(values.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(values, limits), generate


def _define_operator(symbol: Callable[..., Any], instruction: str) -> None:
    """Let `symbol` join two vectors of floats, or a vector and a number."""

    def apply(typing: Any, first: Any, second: Any) -> Any:
        lanes = first if isinstance(first, Lanes) else second

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            operands = [
                _as_lanes(context, builder, value, kind, lanes)
                for value, kind in zip(arguments, signature.args, strict=True)
            ]
            return getattr(builder, instruction)(*operands, flags=("contract",))

        return lanes(first, second), generate

    compiled: Any = intrinsic(apply)

    @overload(symbol)
    def choose(first: Any, second: Any) -> Any:
        def join(first: Any, second: Any) -> Any:
            return compiled(first, second)

        return join if isinstance(first, Lanes) or isinstance(second, Lanes) else None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")

load_wide: Any = _loader(WIDE)
load_narrow: Any = _loader(NARROW)
store: Any = intrinsic(_store)
wide_counts: Any = _filler(Lanes(types.int16, WIDE))
wide_floats: Any = _filler(Lanes(types.float32, WIDE))
narrow_floats: Any = _filler(Lanes(types.float32, NARROW))
saturating_add: Any = _lane_by_lane("sadd.sat")
larger_count: Any = _lane_by_lane("smax")
rounded: Any = intrinsic(_rounded)
swapped_pairs: Any = intrinsic(_swapped_pairs)
any_above: Any = intrinsic(_any_above)
