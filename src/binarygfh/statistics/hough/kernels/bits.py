"""Peaks as the bits of a word: the processor's instructions that make and count them.

numba would go through one byte for each comparison. These intrinsics can be called only inside a
kernel, and without their first argument.
"""

from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

WORD = 32
"""Bits in a word, which is a uint32."""

_REGISTER_BITS = 256  # Comparisons are gathered register by register, which saves shuffling them.


def _registers(context: Any, builder: Any, signature: Any, arguments: Any, offset: int) -> Any:
    """The WORD values from `index + offset` on, of the arguments (array, index), as vectors."""
    array_type = signature.args[0]
    data = context.make_array(array_type)(context, builder, arguments[0]).data
    count = _REGISTER_BITS // array_type.dtype.bitwidth
    vector = ir.VectorType(context.get_data_type(array_type.dtype), count)
    for first in range(offset, offset + WORD, count):
        pointer = builder.gep(data, [builder.add(arguments[1], ir.IntType(64)(first))])
        yield builder.load(builder.bitcast(pointer, vector.as_pointer()), align=1)


def _as_word(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), ir.IntType(WORD))


def _maxima(typing: Any, values: Any, index: Any, threshold: Any) -> Any:
    """The word whose bit i says if `values[index + i]` exceeds both neighbours and `threshold`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shifted = (_registers(context, builder, signature, arguments, i) for i in (-1, 0, 1))
        word = ir.IntType(WORD)(0)
        for number, (left, own, right) in enumerate(zip(*shifted, strict=True)):
            count = own.type.count
            in_first_lane = builder.insert_element(own, arguments[2], ir.IntType(32)(0))
            first_lane = ir.Constant(ir.VectorType(ir.IntType(32), count), None)
            level = builder.shuffle_vector(in_first_lane, in_first_lane, first_lane)
            exceeds = (builder.fcmp_ordered(">", own, other) for other in (left, right, level))
            bits = _as_word(builder, reduce(builder.and_, exceeds))
            word = builder.or_(word, builder.shl(bits, word.type(number * count)))
        return word

    return types.uint32(values, types.int64, values.dtype), generate


def _any_nan(typing: Any, values: Any, index: Any) -> Any:
    """A word that is 0 unless one of the WORD values from `values[index]` on is NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        registers = _registers(context, builder, signature, arguments, 0)
        flags = [builder.fcmp_unordered("uno", own, own) for own in registers]
        return _as_word(builder, reduce(builder.or_, flags))

    return types.uint32(values, types.int64), generate


def _count_bits(typing: Any, word: Any) -> Any:
    """How many bits of `word` are set."""
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(*arguments)


maxima: Any = intrinsic(_maxima)
any_nan: Any = intrinsic(_any_nan)
count_bits: Any = intrinsic(_count_bits)
