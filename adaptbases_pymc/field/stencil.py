"""Products with the bisquare levels at the training rows.

The nine coefficients about each occupied cell are copied side by side into one 16-lane vector. A row then
costs a few vector instructions a level, and its basis values are recomputed, never read from memory. The
arithmetic is in single precision, which changes eta by about one part in ten million.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.types import Array, Type
from numba.core.typing import Context, Signature
from numba.extending import intrinsic
from scipy import sparse

from .._util.compiled import inlined, kernel
from .._util.lanes import FLAGS, LANES, accumulate, line_address, spread
from .levels import RADIUS, STENCIL, Levels, bisquare, knot_keys, locate, split_keys

# The spare lanes hold knots so far off that their basis values are zero.
_LANE_KNOTS = np.vstack([STENCIL, np.full((LANES - len(STENCIL), 2), 9)])


@contextmanager
def _each_level(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
) -> Iterator[tuple[ir.Value, ir.Value]]:
    """Emit a loop over one row's levels. Its body gets the cell's address and the 16 basis values."""
    table, cells, offsets = (context.make_array(signature.args[i])(context, builder, arguments[i]) for i in range(3))
    number = context.get_value_type(signature.args[0].dtype)
    vector = ir.VectorType(number, LANES)
    depth = builder.extract_value(cells.shape, 1)

    def lanes(values: Any) -> ir.Value:
        return ir.Constant(vector, [number(float(value)) for value in np.broadcast_to(values, LANES)])

    with cgutils.for_range(builder, depth) as loop:
        item = builder.add(builder.mul(arguments[3], depth), loop.index)
        root = lanes(RADIUS**2)
        for axis in range(2):
            place = builder.add(builder.add(item, item), item.type(axis))
            offset = builder.load(builder.gep(offsets.data, [place]))
            gap = builder.fsub(spread(builder, offset), lanes(_LANE_KNOTS[:, axis]), flags=FLAGS)
            root = builder.fsub(root, builder.fmul(gap, gap, flags=FLAGS), flags=FLAGS)
        root = builder.select(builder.fcmp_ordered(">", root, lanes(0)), root, lanes(0))
        cell = builder.sext(builder.load(builder.gep(cells.data, [item])), item.type)
        yield line_address(builder, table, cell), builder.fmul(root, root, flags=FLAGS)


@intrinsic
def _row_product(typing_context: Context, table: Array, cells: Array, offsets: Array, row: Type) -> tuple:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        vector = ir.VectorType(context.get_value_type(table.dtype), LANES)
        total = cgutils.alloca_once_value(builder, ir.Constant(vector, None))
        with _each_level(context, builder, signature, arguments) as (address, values):
            accumulate(builder, total, builder.load(address, align=4), values)
        folded = builder.load(total)
        for half in (8, 4, 2, 1):
            mask = ir.VectorType(ir.IntType(32), half)
            low, high = (
                builder.shuffle_vector(folded, folded, ir.Constant(mask, list(range(start, start + half))))
                for start in (0, half)
            )
            folded = builder.fadd(low, high, flags=FLAGS)
        return builder.extract_element(folded, ir.IntType(32)(0))

    return table.dtype(table, cells, offsets, types.intp), generate


@intrinsic
def _row_pullback(
    typing_context: Context, table: Array, cells: Array, offsets: Array, row: Type, weight: Type
) -> tuple:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Sequence[ir.Value]
    ) -> ir.Value:
        weights = spread(builder, arguments[4])
        with _each_level(context, builder, signature, arguments) as (address, values):
            accumulate(builder, address, weights, values)
        return context.get_dummy_value()

    return types.void(table, cells, offsets, types.intp, table.dtype), generate


@kernel
def _product(
    gamma: np.ndarray,
    knots: np.ndarray,
    table: np.ndarray,
    cells: np.ndarray,
    offsets: np.ndarray,
    out: np.ndarray,
) -> None:
    for cell in range(len(knots)):
        for lane in range(9):
            table[cell, lane] = gamma[knots[cell, lane]]
        # The pullback of a diverged trajectory leaves NaN here, which a basis value of zero would not cancel.
        for lane in range(9, LANES):
            table[cell, lane] = 0
    for row in range(len(out)):
        out[row] += _row_product(table, cells, offsets, row) / RADIUS**4


@kernel
def _pullback(weights: np.ndarray, table: np.ndarray, cells: np.ndarray, offsets: np.ndarray) -> None:
    flat = table.reshape(-1)
    for i in range(len(flat)):
        flat[i] = 0
    for row in range(len(weights)):
        _row_pullback(table, cells, offsets, row, weights[row] / RADIUS**4)


@kernel
def _collect(table: np.ndarray, knots: np.ndarray, out: np.ndarray) -> None:
    for cell in range(len(knots)):
        for lane in range(9):
            out[knots[cell, lane]] += table[cell, lane]


@inlined
def _entry(offsets: np.ndarray, row: int, level: int, lane: int) -> float:
    return bisquare(offsets[row, level, 0] - (lane // 3 - 1.0), offsets[row, level, 1] - (lane % 3 - 1.0))


@kernel
def _add_squares(
    knots: np.ndarray, cells: np.ndarray, offsets: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(cells)):
        for level in range(cells.shape[1]):
            for lane in range(9):
                out[knots[cells[row, level], lane]] += weights[row] * _entry(offsets, row, level, lane) ** 2


@kernel
def _sparse_rows(
    knots: np.ndarray, cells: np.ndarray, offsets: np.ndarray, place: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    values, indices = np.empty(9 * cells.size, np.float32), np.empty(9 * cells.size, np.int32)
    pointers, count = np.zeros(len(cells) + 1, np.int32), 0
    for row in range(len(cells)):
        for level in range(cells.shape[1]):
            for lane in range(9):
                values[count], indices[count] = (
                    _entry(offsets, row, level, lane),
                    place[knots[cells[row, level], lane]],
                )
                count += (values[count] > 0) & (indices[count] >= 0)
        pointers[row + 1] = count
    return values[:count].copy(), indices[:count].copy(), pointers


def _aligned_table(cells: int) -> np.ndarray:
    """Zeros whose rows each start a cache line."""
    raw: np.ndarray = np.zeros((cells + 1) * LANES, np.float32)
    skip = -raw.ctypes.data % 64 // raw.itemsize
    return raw[skip : skip + cells * LANES].reshape(cells, LANES)


class _Block:
    """A run of rows with cells of its own, so that threads never write to the same place."""

    def __init__(self, levels: Levels, xy: np.ndarray, rows: slice) -> None:
        self.rows = rows
        located = [locate(xy[rows], level) for level in range(1, levels.depth + 1)]
        keys = np.column_stack([knot_keys(level, cell) for level, (cell, _) in enumerate(located, 1)])
        occupied, cells = np.unique(keys, return_inverse=True)
        self.cells = cells.reshape(keys.shape).astype(np.int32)
        self.offsets = np.stack([offset for _, offset in located], axis=1).astype(np.float32)
        level, index = split_keys(occupied)
        place = levels.find(knot_keys(level[:, None], index[:, None] + STENCIL))
        self.knots = np.where(place >= 0, place, len(levels.keys)).astype(np.uint32)
        self.table = _aligned_table(len(occupied))


class Stencil:
    """The basis H at fixed rows."""

    def __init__(self, levels: Levels, xy: np.ndarray, blocks: list[slice]) -> None:
        self.size = len(levels.keys)
        self.blocks = [_Block(levels, xy, rows) for rows in blocks] if levels.depth else []

    def add_product(self, gamma: np.ndarray, out: np.ndarray, each: Callable = map) -> None:
        """out += H @ gamma. `each` maps a function over the blocks."""
        padded = np.append(gamma, 0)  # the last entry stands for every function that is not sampled

        def product(block: _Block) -> None:
            _product(padded, block.knots, block.table, block.cells, block.offsets, out[block.rows])

        list(each(product, self.blocks))

    def transpose(self, weights: np.ndarray, out: np.ndarray, each: Callable = map) -> None:
        """out = H' @ weights."""

        def pullback(block: _Block) -> None:
            _pullback(weights[block.rows], block.table, block.cells, block.offsets)

        list(each(pullback, self.blocks))
        padded = np.zeros(self.size + 1)
        for block in self.blocks:
            _collect(block.table, block.knots, padded)
        out[:] = padded[:-1]

    def squares(self, weights: np.ndarray) -> np.ndarray:
        """The diagonal of H'WH."""
        out = np.zeros(self.size + 1)
        for block in self.blocks:
            _add_squares(block.knots, block.cells, block.offsets, weights[block.rows], out)
        return out[:-1]

    def columns(self, chosen: np.ndarray) -> sparse.csr_array:
        """The `chosen` columns of H, in single precision."""
        place = np.full(self.size + 1, -1)
        place[chosen] = np.arange(len(chosen))
        parts = [
            sparse.csr_array(
                _sparse_rows(block.knots, block.cells, block.offsets, place), (len(block.cells), len(chosen))
            )
            for block in self.blocks
        ]
        return sparse.vstack(parts, "csr")
