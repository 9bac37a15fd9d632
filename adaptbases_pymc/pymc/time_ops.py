"""A field in time at rows that `pm.set_data` may change."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply
from scipy import sparse

from ..errors import InputError
from ..field.square import checked_locations
from ..field.time_draws import TimeDraws, checked_times
from ..field.time_layout import TimeLayout
from .versions import PortableOp


class AtRows(PortableOp):
    """Inputs: locations, times, the sampled functions' coefficients at the fitted times, and the field's variables.

    A row that only those coefficients reach is linear in them. Any other gets what `predict_field` would give it.
    """

    def __init__(self, field_name: str, layout: TimeLayout, variables: list[str]) -> None:
        self.field_name, self.layout, self.variables = field_name, layout, variables
        self._last: tuple[np.ndarray, np.ndarray, sparse.csr_array, np.ndarray] | None = None

    def basis(self, xy: np.ndarray, time: np.ndarray) -> tuple[sparse.csr_array, np.ndarray]:
        """The matrix of rows by coefficients, and the rows that need more. A sampler asks for it at every step."""
        if self._last is None or not (np.array_equal(xy, self._last[0]) and np.array_equal(time, self._last[1])):
            found = self.layout.sampled_basis(checked_locations(xy), checked_times(time, len(xy)))
            self._last = xy.copy(), time.copy(), *found
        return self._last[2:]

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(value) for value in inputs]
        return Apply(self, tensors, [pt.tensor(dtype="float64", shape=tensors[0].type.shape[:1])])

    def perform(self, node: Apply, inputs: list, storage: list) -> None:
        xy, time, paths, *values = inputs
        matrix, new = self.basis(xy, time)
        out = matrix @ paths.ravel()
        if new.any():
            draw = {name: np.asarray(value)[None] for name, value in zip(self.variables, values, strict=True)}
            field = TimeDraws(self.field_name, self.layout, draw, self_seeded=True)
            out[new] = field.at(checked_locations(xy)[new], checked_times(time, len(xy))[new])[0]
        storage[0][0] = out

    def shapes(self, input_shapes: list) -> list:
        return [input_shapes[0][:1]]

    def connection_pattern(self, node: Apply) -> list:
        return [[place == 2] for place in range(len(node.inputs))]

    def gradients(self, inputs: list, weights: Any) -> list:
        slope = _Pullback(self)(*inputs[:2], weights).reshape(inputs[2].shape).astype(inputs[2].dtype)
        return [slope if place == 2 else DisconnectedType()() for place in range(len(inputs))]


class _Pullback(PortableOp):
    def __init__(self, forward: AtRows) -> None:
        self.forward = forward

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, [pt.as_tensor(value) for value in inputs], [pt.dvector()])

    def perform(self, node: Apply, inputs: list, storage: list) -> None:
        matrix, new = self.forward.basis(*inputs[:2])
        if new.any():
            raise InputError(
                f"{self.forward.field_name!r} was laid out for other locations or times than the data now hold. "
                "To fit to these, build the model again."
            )
        storage[0][0] = inputs[2] @ matrix

    def shapes(self, input_shapes: list) -> list:
        return [(int(np.prod(self.forward.layout.shape)),)]
