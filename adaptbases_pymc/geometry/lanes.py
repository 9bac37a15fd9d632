"""Sixteen numbers at once, in LLVM's portable vectors. Numba cannot be led to these by plain loops."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 16
FLAGS = ("contract", "reassoc", "nsz")


def spread(builder: Any, scalar: Any, lanes: int = LANES) -> Any:
    """Emit a vector with `scalar` in every lane."""
    first = builder.insert_element(ir.Constant(ir.VectorType(scalar.type, lanes), None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), lanes), None))


def line_address(builder: Any, table: Any, line: Any) -> Any:
    """Emit the address of one line of a contiguous table that is `LANES` wide."""
    address = builder.gep(table.data, [builder.mul(line, line.type(LANES))])
    return builder.bitcast(address, ir.VectorType(table.data.type.pointee, LANES).as_pointer())


def accumulate(builder: Any, address: Any, first: Any, second: Any) -> None:
    """Emit *address += first * second."""
    total = builder.fadd(builder.load(address, align=4), builder.fmul(first, second, flags=FLAGS), flags=FLAGS)
    builder.store(total, address, align=4)


@intrinsic
def add_multiple(typing_context: Any, table: Any, line: Any, source: Any, source_line: Any, factor: Any) -> Any:
    """table[line] += factor * source[source_line]"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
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
