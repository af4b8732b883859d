"""A SIMD vector type for Numba, mostly of integers with a lane for each resample.

Numba's own vectoriser reloads its operands and checks for aliasing in every short loop. These
vectors stay in registers. They are plain LLVM vectors, which LLVM splits into whatever the
processor has (SSE2, AVX2, AVX-512 or NEON), so nothing here is tied to one machine.
"""

import ctypes
import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic as _intrinsic
from numba.extending import models, overload, register_model
from numpy.typing import DTypeLike, NDArray

VECTOR_BYTES = 64
PLANE_WORDS = 4  # a vector of 64-bit words has a resample in each bit, and so can be shorter
FLOAT_LANES = 16  # enough sums under way to hide the latency of each

intrinsic: Any = _intrinsic  # callers leave out the first argument, which its type hints miss


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """An array that starts on a cache line: a load across two lines costs double.

    A vector that starts at its last element can still be loaded.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + 2 * VECTOR_BYTES, dtype=np.uint8)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(memory.data)) % VECTOR_BYTES
    return np.ndarray(shape, dtype, memory, start)


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    array = aligned_empty(shape, dtype)
    array.fill(0)
    return array


class Vector(types.Type):
    """Unsigned integers of one width, or doubles."""

    def __init__(self, element: Any, lanes: int | None = None) -> None:
        self.element, self.is_float = element, element == types.float64
        whole = PLANE_WORDS if element.bitwidth == 64 else 8 * VECTOR_BYTES // element.bitwidth
        self.lanes = lanes or (FLOAT_LANES if self.is_float else whole)
        super().__init__(name=f"Vector({element}, {self.lanes})")

    def in_llvm(self, element: Any = None) -> Any:
        """With as many lanes of another `element`, if one is given."""
        bits = (element or self.element).bitwidth
        return ir.VectorType(ir.DoubleType() if self.is_float else ir.IntType(bits), self.lanes)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.in_llvm())


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: Vector) -> Any:
    """A pointer to row `args[1]` of `args[0]`, a C-contiguous array with a column to each lane."""
    array = signature.args[0]
    data = context.make_array(array)(context, builder, args[0]).data
    row = context.cast(builder, args[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, vector.in_llvm(array.dtype).as_pointer()), [row])


def _in_every_lane(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    empty, first = ir.Constant(vector.in_llvm(), None), ir.Constant(ir.IntType(32), 0)
    one = builder.insert_element(empty, context.cast(builder, value, given, vector.element), first)
    return builder.shuffle_vector(
        one, empty, ir.Constant(ir.VectorType(first.type, vector.lanes), None)
    )


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, row: Any, lanes: Any = None) -> Any:
    """`array[row]`. A constant `lanes` gives the length of a row, if that is not the usual."""
    vector = Vector(array.dtype, lanes and lanes.literal_value)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, vector), align=1)

    return vector(array, row, lanes or types.none), build


@intrinsic(prefer_literal=True)
def floats_at(typing: Any, counts: Any, start: Any, lanes: Any) -> Any:
    """`counts.ravel()[start : start + lanes]` as doubles, for counts below 2³¹."""
    vector = Vector(types.float64, lanes.literal_value)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(counts)(context, builder, args[0]).data
        first = builder.gep(data, [context.cast(builder, args[1], start, types.intp)])
        address = builder.bitcast(first, Vector(counts.dtype, vector.lanes).in_llvm().as_pointer())
        return builder.sitofp(builder.load(address, align=1), vector.in_llvm())

    return vector(counts, start, lanes), build


@intrinsic
def plus_product(typing: Any, total: Any, vector: Any, factor: Any) -> Any:
    """`total + vector * factor` for doubles, in one instruction where there is one."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        factors = _in_every_lane(context, builder, args[2], factor, vector)
        product = builder.fmul(args[1], factors, flags=["contract"])
        return builder.fadd(args[0], product, flags=["contract"])

    return total(total, vector, factor), build


@intrinsic
def store(typing: Any, array: Any, row: Any, vector: Any) -> Any:
    """`array[row] = vector`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, vector), align=1)

    return types.none(array, row, vector), build


@intrinsic
def spread(typing: Any, word: Any) -> Any:
    """A 64-bit word's bits, the lowest first, as bytes."""
    vector = Vector(types.uint8)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], ir.VectorType(ir.IntType(1), 64))
        return builder.zext(bits, vector.in_llvm())

    return vector(types.uint64), build


@intrinsic(prefer_literal=True)
def zeros(typing: Any, like: Any, lanes: Any = None) -> Any:
    """A vector of zeros, with the elements of the array `like`."""
    vector = Vector(like.dtype, lanes and lanes.literal_value)
    return vector(like, lanes or types.none), lambda *_: ir.Constant(vector.in_llvm(), None)


@intrinsic
def add_to(typing: Any, array: Any, row: Any, vector: Any, shift: Any) -> Any:
    """`array[row] += vector << shift`, where the array's elements are wider."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, signature, args, vector)
        old = builder.load(address, align=1)
        wide = builder.zext(args[2], old.type)
        by = builder.zext(_in_every_lane(context, builder, args[3], shift, vector), old.type)
        builder.store(builder.add(old, builder.shl(wide, by)), address, align=1)

    return types.none(array, row, vector, shift), build


@intrinsic
def high_product(typing: Any, left: Any, right: Any) -> Any:
    """The upper 16 bits of the product of 16-bit lanes, whose lower ones are `left * right`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        wide = left.in_llvm(types.uint32)
        product = builder.mul(*(builder.zext(operand, wide) for operand in args))
        high = builder.lshr(product, ir.Constant(wide, [16] * left.lanes))
        return builder.trunc(high, left.in_llvm())

    return left(left, right), build


@intrinsic
def seldom(typing: Any, condition: Any) -> Any:
    """`condition`, with a hint to keep the registers for when it is false."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flag = ir.IntType(1)
        kind = ir.FunctionType(flag, [flag, flag])
        expect = builder.module.declare_intrinsic("llvm.expect", [flag], kind)
        return builder.call(expect, [args[0], flag(0)])

    return condition(condition), build


def _define(python_operator: Any, instruction: str) -> None:
    """Give vectors an operator, whose right operand is a vector or a number."""

    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            operand = args[1]
            if not isinstance(right, Vector):
                operand = _in_every_lane(context, builder, operand, right, left)
            return getattr(builder, "f" * left.is_float + instruction)(args[0], operand)

        return left(left, right), build

    def implementation(left: Any, right: Any) -> Any:
        return apply(left, right)

    @overload(python_operator)
    def _(left: Any, right: Any) -> Any:
        applies = isinstance(left, Vector) and isinstance(right, Vector | types.Number)
        return implementation if applies else None


_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.mul, "mul")
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
_define(operator.rshift, "lshr")
