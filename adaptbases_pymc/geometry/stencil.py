"""Products with the global basis at the training rows: the sampler's innermost loop.

The nine coefficients about each occupied cell are copied side by side into one 16-lane vector. A row then
costs a few vector instructions a level, and its basis values are recomputed, never read from memory.
Numba cannot be led to this by plain loops, so the two row operations are written in LLVM's portable vectors.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .compiled import kernel
from .levels import RADIUS, STENCIL, Levels, knot_keys, locate, split_keys

_LANES = 16
_FLAGS = ("contract", "reassoc", "nsz")
# The spare lanes hold knots so far off that their basis values are zero.
_LANE_KNOTS = np.vstack([STENCIL, np.full((_LANES - len(STENCIL), 2), 9)])


def _spread(builder: Any, vector: Any, scalar: Any) -> Any:
    first = builder.insert_element(ir.Constant(vector, None), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), _LANES), None))


@contextmanager
def _each_level(context: Any, builder: Any, signature: Any, arguments: Any) -> Iterator[tuple[Any, Any]]:
    """Emit a loop over one row's levels. Its body gets the cell's address and the 16 basis values."""
    table, cells, offsets = (
        context.make_array(signature.args[i])(context, builder, arguments[i]) for i in range(3)
    )
    number = context.get_value_type(signature.args[0].dtype)
    vector = ir.VectorType(number, _LANES)
    depth = builder.extract_value(cells.shape, 1)

    def lanes(values: Any) -> Any:
        return ir.Constant(vector, [number(float(value)) for value in np.broadcast_to(values, _LANES)])

    with cgutils.for_range(builder, depth) as loop:
        item = builder.add(builder.mul(arguments[3], depth), loop.index)
        root = lanes(RADIUS**2)
        for axis in range(2):
            place = builder.add(builder.add(item, item), item.type(axis))
            offset = context.cast(
                builder,
                builder.load(builder.gep(offsets.data, [place])),
                types.float32,
                signature.args[0].dtype,
            )
            gap = builder.fsub(_spread(builder, vector, offset), lanes(_LANE_KNOTS[:, axis]), flags=_FLAGS)
            root = builder.fsub(root, builder.fmul(gap, gap, flags=_FLAGS), flags=_FLAGS)
        root = builder.select(builder.fcmp_ordered(">", root, lanes(0)), root, lanes(0))
        cell = builder.sext(builder.load(builder.gep(cells.data, [item])), item.type)
        address = builder.gep(table.data, [builder.mul(cell, item.type(_LANES))])
        yield builder.bitcast(address, vector.as_pointer()), builder.fmul(root, root, flags=_FLAGS)


@intrinsic
def _row_product(typing_context: Any, table: Any, cells: Any, offsets: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(context.get_value_type(table.dtype), _LANES)
        total = cgutils.alloca_once_value(builder, ir.Constant(vector, None))
        with _each_level(context, builder, signature, arguments) as (address, values):
            term = builder.fmul(builder.load(address, align=4), values, flags=_FLAGS)
            builder.store(builder.fadd(builder.load(total), term, flags=_FLAGS), total)
        folded = builder.load(total)
        for half in (8, 4, 2, 1):
            mask = ir.VectorType(ir.IntType(32), half)
            low, high = (
                builder.shuffle_vector(folded, folded, ir.Constant(mask, list(range(start, start + half))))
                for start in (0, half)
            )
            folded = builder.fadd(low, high, flags=_FLAGS)
        return builder.extract_element(folded, ir.IntType(32)(0))

    return table.dtype(table, cells, offsets, types.intp), generate


@intrinsic
def _row_pullback(typing_context: Any, table: Any, cells: Any, offsets: Any, row: Any, weight: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        spread = _spread(builder, ir.VectorType(context.get_value_type(table.dtype), _LANES), arguments[4])
        with _each_level(context, builder, signature, arguments) as (address, values):
            term = builder.fmul(spread, values, flags=_FLAGS)
            builder.store(builder.fadd(builder.load(address, align=4), term, flags=_FLAGS), address, align=4)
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


@kernel
def _gram(
    knots: np.ndarray,
    cells: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    X: np.ndarray,
    place: np.ndarray,
    diagonal: np.ndarray,
    dense: np.ndarray,
) -> None:
    places, values = np.empty(9 * cells.shape[1], np.int64), np.empty(9 * cells.shape[1])
    for row in range(len(cells)):
        count = 0
        for level in range(cells.shape[1]):
            for lane in range(9):
                dx, dy = offsets[row, level, 0] - (lane // 3 - 1), offsets[row, level, 1] - (lane % 3 - 1)
                value = max(1 - (dx * dx + dy * dy) / RADIUS**2, 0.0) ** 2
                knot = knots[cells[row, level], lane]
                diagonal[knot] += weights[row] * value * value
                if value > 0 and place[knot] >= 0:
                    places[count], values[count] = place[knot], value
                    count += 1
        for a in range(count):
            line, weighted = dense[places[a]], weights[row] * values[a]
            for b in range(a + 1):
                line[places[b]] += weighted * values[b]
            for column in range(len(X)):
                line[column] += weighted * X[column, row]


def _aligned_table(cells: int, dtype: type) -> np.ndarray:
    """Zeros whose rows each start a cache line."""
    raw: np.ndarray = np.zeros((cells + 1) * _LANES, dtype)
    skip = -raw.ctypes.data % 64 // raw.itemsize
    return raw[skip : skip + cells * _LANES].reshape(cells, _LANES)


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
        self.tables = {
            exact: _aligned_table(len(occupied), np.float64 if exact else np.float32) for exact in (0, 1)
        }


class Stencil:
    """The basis H at fixed rows. Coefficient vectors have one extra, last entry, which must be zero."""

    def __init__(self, levels: Levels, xy: np.ndarray, blocks: list[slice]) -> None:
        self.size = len(levels.keys)
        self.blocks = [_Block(levels, xy, rows) for rows in blocks] if levels.depth else []

    def add_product(
        self, gamma: np.ndarray, out: np.ndarray, exact: bool = True, each: Callable = map
    ) -> None:
        """out += H @ gamma, in single precision unless `exact`. `each` maps a function over the blocks."""

        def product(block: _Block) -> None:
            _product(gamma, block.knots, block.tables[exact], block.cells, block.offsets, out[block.rows])

        list(each(product, self.blocks))

    def pullback(self, weights: np.ndarray, each: Callable = map) -> np.ndarray:
        """H' @ weights, in single precision."""

        def pullback(block: _Block) -> None:
            _pullback(weights[block.rows], block.tables[0], block.cells, block.offsets)

        list(each(pullback, self.blocks))
        out = np.zeros(self.size + 1)
        for block in self.blocks:
            _collect(block.tables[0], block.knots, out)
        return out[:-1]

    def gram(self, weights: np.ndarray, X: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The diagonal of H'WH, and A'WA for A = [X', the `chosen` columns of H]. `X` is (column, row)."""
        place = np.full(self.size + 1, -1)
        place[chosen] = len(X) + np.arange(len(chosen))
        diagonal, dense = np.zeros(self.size + 1), np.zeros((len(X) + len(chosen),) * 2)
        for block in self.blocks:
            columns = np.ascontiguousarray(X[:, block.rows])
            _gram(
                block.knots, block.cells, block.offsets, weights[block.rows], columns, place, diagonal, dense
            )
        dense += dense.T - np.diag(np.diag(dense))
        dense[: len(X), : len(X)] = (X * weights) @ X.T
        return diagonal[:-1], dense
