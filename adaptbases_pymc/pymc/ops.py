"""PyTensor Ops for the two bases. None forms a matrix of rows by functions, and all are native under Numba."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key
from pytensor.tensor.exceptions import ShapeError

from .._util.kernel_cache import source_digest
from ..field.cliffs import cliffs_at
from ..field.levels import traverse
from ..field.radial import block_product, block_pullback
from ..field.regions import blend
from ..field.square import nearest_site, to_square
from .versions import PortableOp

_REAL, _WHOLE = "float64", "int64"


class KernelOp(PortableOp):
    """An Op whose work is one compiled function of arrays, shared by the Python and Numba back ends."""

    signature: ClassVar[tuple[tuple[str, int], ...]]
    # Part of each Op's identity, so that PyTensor's cache of compiled graphs ends when our code changes.
    release = source_digest()

    def function(self, wrap: Callable) -> Callable:
        """The work, with `wrap` applied to it."""
        raise NotImplementedError

    def outputs(self, inputs: list) -> list:
        return [pt.tensor(dtype=_REAL, shape=inputs[0].type.shape[:1])]

    def shapes(self, input_shapes: list) -> list:
        return [input_shapes[0][:1]]

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(value).astype(dtype) for value, (dtype, _) in zip(inputs, self.signature, strict=True)]
        expected, received = [ndim for _, ndim in self.signature], [tensor.ndim for tensor in tensors]
        if expected != received:
            raise TypeError(f"{self} expects inputs with {expected} dimensions, and received {received}.")
        return Apply(self, tensors, self.outputs(tensors))

    def perform(self, node: Apply, inputs: list, storage: list) -> None:
        results = self.function(lambda function: function)(*inputs)
        for cell, result in zip(storage, results if len(storage) > 1 else [results], strict=True):
            cell[0] = result


@register_funcify_default_op_cache_key(KernelOp)
def _under_numba(op: KernelOp, node: Any = None, **options: Any) -> Callable:
    return op.function(numba_njit)


class ToSquare(KernelOp):
    """Locations, from the user's units to the working square's."""

    __props__ = ("middle", "extent", "release")
    signature = ((_REAL, 2),)

    def __init__(self, middle: tuple[float, float], extent: float) -> None:
        self.middle, self.extent = middle, extent

    def outputs(self, inputs: list) -> list:
        return [pt.tensor(dtype=_REAL, shape=(inputs[0].type.shape[0], 2))]

    def shapes(self, input_shapes: list) -> list:
        return [(input_shapes[0][0], 2)]

    def function(self, wrap: Callable) -> Callable:
        (x, y), extent = self.middle, self.extent

        def square(xy: np.ndarray) -> np.ndarray:
            if xy.shape[1] != 2 or not np.isfinite(xy).all():
                raise ValueError("A field's locations must be finite, with shape (n, 2).")
            return to_square(xy, x, y, extent)

        return wrap(square)


class NearestSite(KernelOp):
    """Inputs: locations, sites, and the order that sorts the sites by x + y."""

    __props__ = ("release",)
    signature = ((_REAL, 2), (_REAL, 2), (_WHOLE, 1))

    def outputs(self, inputs: list) -> list:
        return [pt.tensor(dtype=_WHOLE, shape=inputs[0].type.shape[:1])]

    def gradients(self, inputs: list, weights: Any) -> list:
        return [pt.zeros_like(value, dtype=_REAL) for value in inputs]

    def function(self, wrap: Callable) -> Callable:
        def nearest(xy: np.ndarray, sites: np.ndarray, order: np.ndarray) -> np.ndarray:
            return nearest_site(xy, sites, order)

        return wrap(nearest)


class RegionShares(KernelOp):
    """From locations and centres to (row, region) pairs: their rows, their regions and their shares."""

    __props__ = ("edge_width", "release")
    signature = ((_REAL, 2), (_REAL, 2))

    def __init__(self, edge_width: float) -> None:
        self.edge_width = edge_width

    def outputs(self, inputs: list) -> list:
        return [pt.vector(dtype=dtype) for dtype in (_WHOLE, _WHOLE, _REAL)]

    def shapes(self, input_shapes: list) -> list:
        raise ShapeError("The number of pairs depends on the centres.")

    def connection_pattern(self, node: Apply) -> list:
        return [[False] * 3] * 2  # only the step method moves the centres, and it needs no gradient

    def gradients(self, inputs: list, weights: Any) -> list:
        return [DisconnectedType()() for _ in inputs]

    def function(self, wrap: Callable) -> Callable:
        width = self.edge_width

        def shares(xy: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            pairs = blend(xy[:, 0].copy(), xy[:, 1].copy(), centres.copy(), width)
            regions = np.repeat(np.arange(len(centres)), pairs.starts[1:] - pairs.starts[:-1])
            return pairs.rows.astype(np.int64), regions, pairs.shares

        return wrap(shares)


class BlockBasis(KernelOp):
    """Phi @ delta for the block-diagonal radial basis, Gaussian by default.

    Inputs: locations (n, 2), their regions (n,), knot positions (K, slots, 2), the number of knots in use
    (K,), bandwidths for each region (K,) or each knot (K, slots), and coefficients (K, slots).
    """

    __props__ = ("basis", "release")
    signature: ClassVar = ((_REAL, 2), (_WHOLE, 1), (_REAL, 3), (_WHOLE, 1), (_REAL, 2), (_REAL, 2))

    def __init__(self, basis: int = 0) -> None:
        self.basis = basis

    def make_node(self, *inputs: Any) -> Apply:
        *places, bandwidth, delta = map(pt.as_tensor, inputs)
        if bandwidth.ndim == 1 and delta.ndim == 2:
            bandwidth = pt.broadcast_to(bandwidth[:, None], delta.shape)
        return super().make_node(*places, bandwidth, delta)

    def connection_pattern(self, node: Apply) -> list:
        # Knots jump between lattice points. A missing gradient would fail pm.NUTS() before we could explain.
        return [[True], [False], [False], [False], [True], [True]]

    def gradients(self, inputs: list, weights: Any) -> list:
        unconnected = [DisconnectedType()() for _ in range(3)]
        return [grad_not_implemented(self, 0, inputs[0]), *unconnected, *_BlockPullback(self.basis)(*inputs, weights)]

    def function(self, wrap: Callable) -> Callable:
        basis = self.basis

        def product(xy: Any, region: Any, knots: Any, counts: Any, bandwidth: Any, delta: Any) -> np.ndarray:
            return block_product(basis, xy, region, knots, counts, bandwidth, delta)

        return wrap(product)


class _BlockPullback(KernelOp):
    __props__ = ("basis", "release")
    signature = (*BlockBasis.signature, (_REAL, 1))

    def __init__(self, basis: int) -> None:
        self.basis = basis

    def outputs(self, inputs: list) -> list:
        return [value.type() for value in inputs[4:6]]

    def shapes(self, input_shapes: list) -> list:
        return input_shapes[4:6]

    def function(self, wrap: Callable) -> Callable:
        basis = self.basis

        def pullback(xy: Any, region: Any, knots: Any, counts: Any, bandwidth: Any, delta: Any, weights: Any) -> Any:
            return block_pullback(basis, xy, region, knots, counts, bandwidth, delta, weights)

        return wrap(pullback)


class CliffBasis(KernelOp):
    """The sum of the cliffs. Inputs: locations, the number in use, and each one's path, segments, width and height."""

    __props__ = ("release",)
    signature = ((_REAL, 2), (_WHOLE, 0), (_REAL, 3), (_WHOLE, 1), (_REAL, 1), (_REAL, 1))

    def connection_pattern(self, node: Apply) -> list:
        return [[False]] * 6  # only the step method moves the cliffs, and it needs no gradient

    def gradients(self, inputs: list, weights: Any) -> list:
        return [DisconnectedType()() for _ in inputs]

    def function(self, wrap: Callable) -> Callable:
        def cliffs(xy: Any, count: Any, paths: Any, segments: Any, widths: Any, heights: Any) -> np.ndarray:
            return cliffs_at(xy, count.item(), paths, segments, widths, heights)

        return wrap(cliffs)


class GlobalBasis(KernelOp):
    """H @ gamma. Inputs: locations, `Levels.lookup`, gamma, `roughness.prior_scales` and a seed."""

    __props__ = ("unbounded", "spline", "release")
    signature: ClassVar = ((_REAL, 2), ("int32", 1), (_REAL, 1), (_REAL, 1), (_WHOLE, 0))

    def __init__(self, unbounded: bool, spline: bool) -> None:
        self.unbounded, self.spline = unbounded, spline

    def connection_pattern(self, node: Apply) -> list:
        return [[True], [False], [True], [True], [False]]

    def gradients(self, inputs: list, weights: Any) -> list:
        found = _GlobalPullback(self.unbounded, self.spline)(*inputs, weights)
        return [grad_not_implemented(self, 0, inputs[0]), DisconnectedType()(), *found, DisconnectedType()()]

    def function(self, wrap: Callable) -> Callable:
        unbounded, spline = self.unbounded, self.spline

        def product(xy: Any, lookup: Any, gamma: Any, scales: Any, seed: Any) -> np.ndarray:
            return traverse(xy, lookup, unbounded, spline, gamma, scales, seed.item(), np.empty(0))[0]

        return wrap(product)


class _GlobalPullback(KernelOp):
    __props__ = ("unbounded", "spline", "release")
    signature = (*GlobalBasis.signature, (_REAL, 1))

    def __init__(self, unbounded: bool, spline: bool) -> None:
        self.unbounded, self.spline = unbounded, spline

    def outputs(self, inputs: list) -> list:
        return [value.type() for value in inputs[2:4]]

    def shapes(self, input_shapes: list) -> list:
        return input_shapes[2:4]

    def function(self, wrap: Callable) -> Callable:
        unbounded, spline = self.unbounded, self.spline

        def pullback(xy: Any, lookup: Any, gamma: Any, scales: Any, seed: Any, weights: Any) -> Any:
            return traverse(xy, lookup, unbounded, spline, gamma, scales, seed.item(), weights)[1:]

        return wrap(pullback)


class FieldMark(PortableOp):
    """Returns its first input. It lets the step method find a field, and its locations, in a model's graph."""

    __props__ = ("field_name",)

    def __init__(self, field_name: str) -> None:
        self.field_name = field_name

    def make_node(self, values: Any, xy: Any) -> Apply:
        return Apply(self, [values, xy], [values.type()])

    def perform(self, node: Apply, inputs: list, storage: list) -> None:
        storage[0][0] = inputs[0].copy()

    def shapes(self, input_shapes: list) -> list:
        return input_shapes[:1]

    def connection_pattern(self, node: Apply) -> list:
        return [[True], [False]]

    def gradients(self, inputs: list, weights: Any) -> list:
        return [weights, DisconnectedType()()]


@register_funcify_default_op_cache_key(FieldMark)
def _mark_under_numba(op: FieldMark, node: Any = None, **options: Any) -> Callable:
    def mark(values: np.ndarray, xy: np.ndarray) -> np.ndarray:
        return values.copy()

    return numba_njit(mark)
