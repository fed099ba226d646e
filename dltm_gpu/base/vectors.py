"""Thirty-two 16-bit numbers, for as many draws or times, as a Numba value that lives in vector registers.

A comparison gives a mask: a vector with all bits set in the lanes where it holds.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from dltm_gpu.base.jit import intrinsic

WIDTH = 32
LARGEST = 2**15 - 1

_VECTOR = ir.VectorType(ir.IntType(16), WIDTH)
_ALL_SET = _VECTOR([-1] * WIDTH)


class VectorType(types.Type):
    def __init__(self, vector: ir.VectorType) -> None:
        self.vector = vector
        super().__init__(name=f"dltm_gpu.Vector{vector.count}{vector.element}")


_vector = VectorType(_VECTOR)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: VectorType) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def operation(signature: Any, emit: Callable[..., ir.Value]) -> Any:
    """What an intrinsic returns, if `emit` needs only the builder and the arguments."""
    return signature, lambda context, builder, _, arguments: emit(builder, *arguments)


def llvm_function(name: str, returns: ir.Type = _VECTOR) -> Callable[..., ir.Value]:
    """An `emit` that calls one of LLVM's own functions."""

    def emit(builder: ir.IRBuilder, *arguments: ir.Value) -> ir.Value:
        kind = ir.FunctionType(returns, [argument.type for argument in arguments])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), arguments)

    return emit


def broadcast(builder: ir.IRBuilder, number: ir.Value, width: int = WIDTH) -> ir.Value:
    zeros = ir.Constant(ir.VectorType(number.type, width), None)
    first = builder.insert_element(zeros, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, zeros, ir.Constant(ir.VectorType(ir.IntType(32), width), None))


def _lanewise(emit: Callable[[ir.IRBuilder, ir.Value, ir.Value], ir.Value]) -> Any:
    return intrinsic(lambda typing, left, right: operation(_vector(_vector, _vector), emit))


plus = _lanewise(ir.IRBuilder.add)
minus = _lanewise(ir.IRBuilder.sub)
where = _lanewise(ir.IRBuilder.and_)
"""The second vector in the lanes of a mask, and 0 elsewhere."""
unless = _lanewise(lambda builder, mask, vector: builder.and_(builder.xor(mask, _ALL_SET), vector))
above = _lanewise(lambda builder, left, right: builder.sext(builder.icmp_signed(">", left, right), _VECTOR))
either = _lanewise(ir.IRBuilder.or_)


def _high_product(builder: ir.IRBuilder, left: ir.Value, right: ir.Value) -> ir.Value:
    wide = ir.VectorType(ir.IntType(32), WIDTH)
    product = builder.mul(builder.zext(left, wide), builder.zext(right, wide))
    return builder.trunc(builder.lshr(product, wide([16] * WIDTH)), _VECTOR)


lesser, greater = _lanewise(llvm_function("smin.v32i16")), _lanewise(llvm_function("smax.v32i16"))
capped_plus = _lanewise(llvm_function("sadd.sat.v32i16"))
"""A sum that stays at `LARGEST`."""
midway = _lanewise(lambda builder, left, right: builder.ashr(builder.add(left, right), _VECTOR([1] * WIDTH)))
high_product = _lanewise(_high_product)
"""Of unsigned numbers, divided by 2¹⁶."""


def _scan(sources: list[list[int]], first: list[int] | None = None) -> Any:
    """Minima with shuffled copies, one after another. The source `WIDTH` stands for `LARGEST`."""

    def emit(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
        def shuffled(vector: ir.Value, lanes: list[int]) -> ir.Value:
            places = ir.VectorType(ir.IntType(32), WIDTH)(lanes)
            return builder.shuffle_vector(vector, _VECTOR([LARGEST] * WIDTH), places)

        vector = shuffled(vector, first) if first else vector
        for lanes in sources:
            vector = llvm_function("smin.v32i16")(builder, vector, shuffled(vector, lanes))
        return vector

    return intrinsic(lambda typing, vector: operation(_vector(_vector), emit))


_STEPS, _LANES = (1, 2, 4, 8, 16), range(WIDTH)
least = _scan([[lane ^ step for lane in _LANES] for step in _STEPS])
"""The least of all lanes, in each."""
least_before = _scan([[max(lane - step, 0) for lane in _LANES] for step in _STEPS], [WIDTH, *_LANES[:-1]])
least_after = _scan(
    [[min(lane + step, WIDTH - 1) for lane in _LANES] for step in _STEPS], [*_LANES[1:], WIDTH]
)


@intrinsic
def first_lane(typing: Any, vector: Any) -> Any:
    lane = ir.IntType(32)(0)
    return operation(types.int16(_vector), lambda builder, vector: builder.extract_element(vector, lane))


@intrinsic
def each(typing: Any, number: Any) -> Any:
    """`number` in every lane."""
    return operation(_vector(types.int16), broadcast)


def _row_pointer(kind: VectorType, context: Any, builder: Any, signature: Any, arguments: Any) -> ir.Value:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, kind.vector.as_pointer()), [arguments[1]])


def row_access(kind: VectorType) -> tuple[Any, Any]:
    """`load(table, row)` and `store(table, row, vector)`, for a contiguous table with a column a lane."""
    align = kind.vector.element.width // 8

    def read(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        return builder.load(_row_pointer(kind, context, builder, signature, arguments), align=align)

    def write(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        builder.store(arguments[2], _row_pointer(kind, context, builder, signature, arguments), align=align)
        return context.get_dummy_value()

    load = intrinsic(lambda typing, table, row: (kind(table, types.int64), read))
    store = intrinsic(lambda typing, table, row, vector: (types.void(table, types.int64, kind), write))
    return load, store


load, store = row_access(_vector)


@intrinsic
def prefetch(typing: Any, table: Any, row: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> ir.Value:
        pointer = _row_pointer(_vector, context, builder, signature, arguments)
        address = builder.bitcast(pointer, cgutils.voidptr_t)
        hints = map(cgutils.int32_t, (0, 3, 1))  # Data to read, into every cache.
        llvm_function("prefetch.p0", ir.VoidType())(builder, address, *hints)
        return context.get_dummy_value()

    return types.void(table, types.int64), generate
