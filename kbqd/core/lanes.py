"""A SIMD vector type for Numba, with one lane for each resample of a batch.

Numba's own vectoriser reloads its operands and checks for aliasing in every short loop. These
vectors stay in registers. They are plain LLVM vectors, which LLVM splits into whatever the
processor has (SSE2, AVX2, AVX-512 or NEON), so nothing here is tied to one machine.
"""

import operator
from collections.abc import Callable
from itertools import accumulate
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

# LLVM compiles a vector well only if its length is a power of two, so ours has three parts.
_PARTS = (64, 64, 32)
LANES = sum(_PARTS)


class Vector(types.Type):
    """`LANES` unsigned integers of one width."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(name=f"Vector({bits})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, ir.LiteralStructType(_part_types(vector.bits)))


def _part_types(bits: int) -> list[Any]:
    return [ir.VectorType(ir.IntType(bits), lanes) for lanes in _PARTS]


def _parts(builder: Any, vector: Any) -> list[Any]:
    return [builder.extract_value(vector, index) for index in range(len(_PARTS))]


def _addresses(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """Pointers to the parts of row `args[1]` of the C-contiguous (rows, LANES) array `args[0]`."""
    array = signature.args[0]
    data = context.make_array(array)(context, builder, args[0]).data
    row = context.cast(builder, args[1], signature.args[1], types.intp)
    first = builder.gep(data, [builder.mul(row, cgutils.intp_t(LANES))])
    return [
        builder.bitcast(builder.gep(first, [cgutils.intp_t(offset)]), part.as_pointer())
        for offset, part in zip(accumulate((0, *_PARTS[:-1])), _part_types(array.dtype.bitwidth))
    ]


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """`array[row]`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        addresses = _addresses(context, builder, signature, args)
        return cgutils.pack_struct(builder, [builder.load(at, align=1) for at in addresses])

    return Vector(array.dtype.bitwidth)(array, row), build


@intrinsic
def zeros(typing: Any, like: Any) -> Any:
    """A vector of zeros, as wide as the elements of the array `like`."""
    bits = like.dtype.bitwidth
    value = ir.Constant(ir.LiteralStructType(_part_types(bits)), None)
    return Vector(bits)(like), lambda *_: value


@intrinsic
def add_to(typing: Any, array: Any, row: Any, vector: Any) -> Any:
    """`array[row] += vector`, widening the vector if need be."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        addresses = _addresses(context, builder, signature, args)
        for at, part in zip(addresses, _parts(builder, args[2])):
            old = builder.load(at, align=1)
            builder.store(builder.add(old, builder.zext(part, old.type)), at, align=1)

    return types.none(array, row, vector), build


def _define(python_operator: Any, instruction: Callable[[Any, Any, Any], Any]) -> None:
    """Give vectors an operator, whose right operand is a vector or an integer literal."""

    @intrinsic(prefer_literal=True)
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            lefts = _parts(builder, args[0])
            if isinstance(right, Vector):
                rights = _parts(builder, args[1])
            else:
                rights = [ir.Constant(a.type, [right.literal_value] * a.type.count) for a in lefts]
            parts = [
                builder.zext(instruction(builder, a, b), a.type) for a, b in zip(lefts, rights)
            ]
            return cgutils.pack_struct(builder, parts)

        return left(left, right), build

    def implementation(left: Any, right: Any) -> Any:
        return apply(left, right)

    @overload(python_operator, prefer_literal=True)
    def _(left: Any, right: Any) -> Any:
        applies = isinstance(left, Vector) and isinstance(right, Vector | types.IntegerLiteral)
        return implementation if applies else None


_define(operator.add, ir.IRBuilder.add)
_define(operator.mul, ir.IRBuilder.mul)
_define(operator.and_, ir.IRBuilder.and_)
_define(operator.rshift, ir.IRBuilder.lshr)
_define(operator.eq, lambda builder, a, b: builder.icmp_unsigned("==", a, b))
_define(operator.ne, lambda builder, a, b: builder.icmp_unsigned("!=", a, b))
