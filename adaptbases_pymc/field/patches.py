"""The three by three splines about a row, as three vectors of four numbers, of which the last has no weight.

`starts[row]` holds where each vector lies in a table. `factors[row]` holds a weight for each vector, and then one for
each lane. Numba cannot be led to these instructions by plain loops.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.types import Array, Type
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from .._util.lanes import FLAGS, accumulate, spread

_WIDTH = 4
_VECTOR = ir.VectorType(ir.DoubleType(), _WIDTH)


def _columns(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> Iterator[tuple[ir.Value, ir.Value, ir.Value]]:
    """Emit, for each of the three, its address, its own weight in every lane, and the lanes' weights."""
    table, starts, factors = (context.make_array(signature.args[i])(context, builder, arguments[i]) for i in range(3))
    row = arguments[3]

    def place(array: Any, width: int, column: int) -> ir.Value:
        return builder.gep(array.data, [builder.add(builder.mul(row, row.type(width)), row.type(column))])

    narrow = builder.bitcast(place(factors, 3 + _WIDTH, 3), ir.VectorType(ir.FloatType(), _WIDTH).as_pointer())
    lanes = builder.fpext(builder.load(narrow, align=4), _VECTOR)
    for column in range(3):
        start = builder.zext(builder.load(place(starts, 3, column)), row.type)
        weight = builder.fpext(builder.load(place(factors, 3 + _WIDTH, column)), ir.DoubleType())
        yield (
            builder.bitcast(builder.gep(table.data, [start]), _VECTOR.as_pointer()),
            spread(builder, weight, _WIDTH),
            lanes,
        )


@intrinsic
def read_patch(typing_context: Context, table: Array, starts: Array, factors: Array, row: Type) -> tuple:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        total, columns = ir.Constant(_VECTOR, None), list(_columns(context, builder, signature, arguments))
        for address, weight, _ in columns:
            total = builder.fadd(total, builder.fmul(builder.load(address, align=8), weight, flags=FLAGS), flags=FLAGS)
        total = builder.fmul(total, columns[0][2], flags=FLAGS)
        first, second, third = (builder.extract_element(total, ir.IntType(32)(lane)) for lane in range(3))
        return builder.fadd(builder.fadd(first, second), third)

    return types.float64(table, starts, factors, types.intp), generate


@intrinsic
def add_patch(typing_context: Context, table: Array, starts: Array, factors: Array, row: Type, amount: Type) -> tuple:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        amounts = spread(builder, arguments[4], _WIDTH)
        for address, weight, lanes in list(_columns(context, builder, signature, arguments)):
            accumulate(builder, address, weight, builder.fmul(lanes, amounts))
        return context.get_dummy_value()

    return types.void(table, starts, factors, types.intp, types.float64), generate
