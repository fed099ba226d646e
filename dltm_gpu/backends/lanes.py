"""Sixty-four 32-bit sums, one for each bit of a word, as a Numba value that lives in vector registers.

The operations are portable LLVM IR: masked adds with AVX-512, compare-and-add with AVX2 or NEON.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from dltm_gpu.base.jit import inlined, intrinsic
from dltm_gpu.base.memory import aligned_empty
from dltm_gpu.base.vectors import VectorType, broadcast, llvm_function, operation, row_access
from dltm_gpu.model.graph import Integers, Longs

LANES = 64
ALL_LANES = np.uint64(2**64 - 1)

_SUMS = ir.VectorType(ir.IntType(32), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_sums = VectorType(_SUMS)

load, store = row_access(_sums)


def new_table(rows: int) -> Integers:
    return aligned_empty((rows, LANES), np.int32)


@inlined
def sum_values(words: Any, value: Longs, totals: Longs) -> None:
    """For the first lanes, the value of the vertices whose bit is set, in 64 bits."""
    common = 0
    for lane in range(len(totals)):
        totals[lane] = 0
    for vertex, word in enumerate(words):
        if word == ALL_LANES:
            common += value[vertex]
        elif word:
            own = value[vertex]
            for lane in range(len(totals)):
                totals[lane] += own & -np.int64((word >> np.uint64(lane)) & np.uint64(1))
    for lane in range(len(totals)):
        totals[lane] += common


@intrinsic
def zeros(typing: Any) -> Any:
    return operation(_sums(), lambda builder: ir.Constant(_SUMS, None))


@intrinsic
def add_where(typing: Any, sums: Any, word: Any, amount: Any) -> Any:
    """`sums`, with `amount` added in the lanes whose bit is set in `word`."""

    def emit(builder: ir.IRBuilder, sums: ir.Value, word: ir.Value, amount: ir.Value) -> ir.Value:
        raised = builder.add(sums, broadcast(builder, amount, LANES))
        return builder.select(builder.bitcast(word, _BITS), raised, sums)

    return operation(_sums(_sums, types.uint64, types.int32), emit)


def _masks(builder: ir.IRBuilder, word: ir.Value) -> ir.Value:
    """All bits set in the lanes of `word`, looked up byte by byte."""
    table = builder.module.globals.get("byte_masks")
    if table is None:
        kind = ir.ArrayType(ir.VectorType(ir.IntType(32), 8), 256)
        table = ir.GlobalVariable(builder.module, kind, "byte_masks")
        table.linkage, table.global_constant = "internal", True
        rows = [kind.element([-(byte >> bit & 1) for bit in range(8)]) for byte in range(256)]
        table.initializer = kind(rows)
    shifts = map(word.type, range(0, LANES, 8))
    octets = (builder.and_(builder.lshr(word, shift), word.type(255)) for shift in shifts)
    parts = [builder.load(builder.gep(table, [word.type(0), octet])) for octet in octets]
    while len(parts) > 1:
        both = ir.VectorType(ir.IntType(32), 2 * parts[0].type.count)
        pairs = zip(parts[::2], parts[1::2], strict=True)
        parts = [builder.shuffle_vector(*pair, both(list(range(both.count)))) for pair in pairs]
    return parts[0]


@intrinsic
def add_by_table(typing: Any, sums: Any, word: Any, amount: Any) -> Any:
    """As `add_where`, and quicker in long runs on processors without mask registers."""

    def emit(builder: ir.IRBuilder, sums: ir.Value, word: ir.Value, amount: ir.Value) -> ir.Value:
        return builder.add(sums, builder.and_(_masks(builder, word), broadcast(builder, amount, LANES)))

    return operation(_sums(_sums, types.uint64, types.int32), emit)


@intrinsic
def highest_negative(typing: Any, sums: Any) -> Any:
    """Meaningless if no lane is negative."""
    return operation(types.int32(_sums), llvm_function(f"vector.reduce.umax.v{LANES}i32", _SUMS.element))


@intrinsic
def at_least(typing: Any, sums: Any, limit: Any) -> Any:
    """The word whose bits say which lanes reach `limit`."""

    def emit(builder: ir.IRBuilder, sums: ir.Value, limit: ir.Value) -> ir.Value:
        reached = builder.icmp_signed(">=", sums, broadcast(builder, limit, LANES))
        return builder.bitcast(reached, ir.IntType(LANES))

    return operation(types.uint64(_sums, types.int32), emit)


@intrinsic
def count(typing: Any, word: Any) -> Any:
    """How many lanes are set."""
    return operation(types.uint64(types.uint64), ir.IRBuilder.ctpop)
