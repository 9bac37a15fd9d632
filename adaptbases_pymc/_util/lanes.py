"""Sixteen numbers at once, in LLVM's portable vectors. Numba cannot be led to these by plain loops."""

from collections.abc import Sequence

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.types import Array, Type
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

LANES = 16
FLAGS = ("contract", "reassoc", "nsz")


def spread(builder: ir.IRBuilder, scalar: ir.Value, lanes: int = LANES) -> ir.Value:
    """Emit a vector with `scalar` in every lane."""
    first = builder.insert_element(ir.Constant(ir.VectorType(scalar.type, lanes), None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), lanes), None))


def line_address(builder: ir.IRBuilder, table: ir.Value, line: ir.Value) -> ir.Value:
    """Emit the address of one line of a contiguous table that is `LANES` wide."""
    address = builder.gep(table.data, [builder.mul(line, line.type(LANES))])
    return builder.bitcast(address, ir.VectorType(table.data.type.pointee, LANES).as_pointer())


def accumulate(builder: ir.IRBuilder, address: ir.Value, first: ir.Value, second: ir.Value) -> None:
    """Emit *address += first * second."""
    total = builder.fadd(builder.load(address, align=4), builder.fmul(first, second, flags=FLAGS), flags=FLAGS)
    builder.store(total, address, align=4)


@intrinsic
def add_multiple(
    typing_context: Context, table: Array, line: Type, source: Array, source_line: Type, factor: Type
) -> tuple:
    """table[line] += factor * source[source_line]"""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        into, out_of = (
            line_address(
                builder,
                context.make_array(signature.args[i])(context, builder, arguments[i]),
                arguments[i + 1],
            )
            for i in (0, 2)
        )
        accumulate(builder, into, builder.load(out_of, align=4), spread(builder, arguments[4]))
        return context.get_dummy_value()

    return types.void(table, types.intp, source, types.intp, table.dtype), generate
