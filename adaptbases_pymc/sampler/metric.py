"""A Gaussian working model of the fixed blocks, from which a trajectory takes its coordinates."""

import hashlib
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg.blas import strmm

from .._util.compiled import kernel
from .blocks import FixedBlock, LocalBlock, Preconditioner, slices
from .compensation import Compensation
from .triangular import inverse_root

# Local coefficients move freely by themselves until the data tell this many times what their prior does.
_LEAST_PINNED = 10.0
_WEIGHTED = ("weights", "first_moment", "second_moment")


@dataclass(frozen=True)
class Typical:
    """Typical values in the posterior: all that warm-up learns of the metric, and all that a checkpoint keeps.

    For each row: `eta` less the offset, the likelihood's curvature `weights`, eta's derivatives in the field and in
    the bend, and the means of the weights times the first of those and times its square. For each coefficient: its
    prior `precision`, its value, and the likelihood's `gradient`. The last two have a value for each parameter.
    """

    eta: np.ndarray
    weights: np.ndarray
    by_field: np.ndarray
    by_bend: np.ndarray
    first_moment: np.ndarray
    second_moment: np.ndarray
    precision: np.ndarray
    coefficients: np.ndarray
    gradient: np.ndarray
    parameter_step: np.ndarray
    parameter_information: np.ndarray

    def weighted(self, factor: float) -> "Typical":
        """As if the data told `factor` times as much."""
        return replace(self, **{name: factor * getattr(self, name) for name in _WEIGHTED})

    @property
    def usual_weight(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def fingerprint(self) -> bytes:
        return hashlib.sha256(np.concatenate([getattr(self, part.name) for part in fields(self)])).digest()


@kernel
def _add_gram(
    pointers: np.ndarray, indices: np.ndarray, values: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    """The lower triangle of A'WA, for a sparse matrix A whose rows list their columns in order."""
    for row in range(len(weights)):
        columns, entries = indices[pointers[row] : pointers[row + 1]], values[pointers[row] : pointers[row + 1]]
        for a in range(len(columns)):
            line, weighted = out[columns[a]], weights[row] * entries[a]
            for b in range(a + 1):
                line[np.uint32(columns[b])] += weighted * entries[b]


@dataclass(frozen=True)
class _Dense:
    """The dense coefficients' effect, in the field's units: `columns`, and `knee_rows` x `knee_columns`."""

    columns: sparse.csr_array
    knee_rows: np.ndarray
    knee_columns: np.ndarray


class Metric:
    """A square root of the covariance of u: `factor` on the `dense` entries, and `step` elsewhere.

    `own` lists the blocks that move by a preconditioner of their own, with the change in u for a unit change
    in each of their coefficients. `local_variance` is `LocalTerm.variance`.
    """

    def __init__(
        self, blocks: list[FixedBlock], typical: Typical, local_variance: float, knee_shares: np.ndarray
    ) -> None:
        self.typical, spans = typical, slices([block.size for block in blocks])
        self.compensation: Compensation | None = None  # made when a free knot or a cliff first needs it
        self.parameter_step, self.parameter_information = typical.parameter_step, typical.parameter_information
        self._field_weights = typical.weights * typical.by_field**2
        self._cancels = local_variance * self._field_weights.sum() > _LEAST_PINNED
        curvature, self.information = np.empty((2, len(typical.precision)))
        for block, span in zip(blocks, spans, strict=True):
            curvature[span] = block.curvature(self._field_weights if block.in_field else typical.weights)
            self.information[span] = block.information_share * curvature[span]
        self.curvature = curvature
        self.score = np.where(self.information > 0, typical.gradient + self.information * typical.coefficients, 0)
        units = (typical.precision + self.information) ** -0.5
        self.step = (typical.precision + curvature) ** -0.5 / units

        # Sized so that the dense product costs about as much as a pass over the rows.
        room = int(np.clip(8 * np.sqrt(len(typical.weights)), 500, 2500))
        known = curvature / typical.precision
        chosen = [block.choose_dense(known[span], room) for block, span in zip(blocks, spans, strict=True)]
        self.dense = np.concatenate(
            [np.empty(0, int), *(span.start + mine for span, mine in zip(spans, chosen, strict=True))]
        )
        self.step[self.dense] = 0
        self._effect = self._dense_effect(blocks, chosen, knee_shares)
        self._units = units[self.dense].astype(np.float32)
        self.factor = inverse_root(self._dense_precision() * np.outer(units[self.dense], units[self.dense]))
        by_bend = typical.weights * typical.by_field * typical.by_bend
        overlap = by_bend @ self._effect.columns + by_bend @ self._effect.knee_rows * self._effect.knee_columns
        self.bend_overlap = self.factor @ (overlap * self._units)
        # 0 where a block's own preconditioner takes z, so that the factor only passes on what others do.
        self.takes_z = np.ones(len(self.dense), np.float32)
        self.own: list[tuple[slice, Preconditioner, np.ndarray]] = []
        for block, span, mine in zip(blocks, spans, chosen, strict=True):
            weights = self._field_weights if block.in_field else typical.weights
            if preconditioner := block.preconditioner(len(mine), weights, typical.precision[span]):
                self.own.append((span, preconditioner, 1 / units[span]))
                self.step[span], self.takes_z[(self.dense >= span.start) & (self.dense < span.stop)] = 0, 0

    def _dense_effect(self, blocks: list[FixedBlock], chosen: list[np.ndarray], knee_shares: np.ndarray) -> _Dense:
        by_field = self.typical.by_field
        parts, means = [sparse.csr_array((len(by_field), 0), dtype=np.float32)], [np.empty(0)]
        for block, mine in zip(blocks, chosen, strict=True):
            columns = block.columns(mine)
            means.append(block.in_field * (knee_shares @ columns))
            if not block.in_field:
                columns.data /= np.repeat(by_field, np.diff(columns.indptr))
            parts.append(columns)
        joined = sparse.hstack(parts, "csr", np.float32)
        joined.sort_indices()
        joined.indices, joined.indptr = joined.indices.astype(np.int32), joined.indptr.astype(np.int64)
        return _Dense(joined, 1 / by_field - 1, np.concatenate(means))

    def _dense_precision(self) -> np.ndarray:
        effect, weights = self._effect, self._field_weights
        precision = np.diag(self.typical.precision[self.dense])
        _add_gram(effect.columns.indptr, effect.columns.indices, effect.columns.data, weights, precision)
        shared = (weights * effect.knee_rows) @ effect.columns + weights @ effect.knee_rows**2 / 2 * effect.knee_columns
        return precision + np.outer(shared, effect.knee_columns) + np.outer(effect.knee_columns, shared)

    def local_terms(self, local: LocalBlock | None) -> tuple[np.ndarray, np.ndarray]:
        """The information in each local coefficient that the dense ones cannot cancel, and their whitened overlap."""
        if local is None or not self._cancels:
            return local.curvature(self._field_weights) if local else np.empty(0), np.empty(
                (0, len(self.dense)), np.float32
            )
        effect = self._effect
        information, overlap = local.cross(self._field_weights, effect.columns)
        if effect.knee_rows.any():
            local.transpose(self._field_weights * effect.knee_rows, through_knee := np.empty(local.size))
            overlap += np.outer(through_knee, effect.knee_columns)
        if len(self.dense):
            overlap *= self._units
            overlap = strmm(1.0, self.factor.T, overlap.T, trans_a=True, overwrite_b=True).T
        # The floor allows for rounding in a difference of nearly equal numbers.
        return np.maximum(information - np.einsum("ij,ij->i", overlap, overlap), 1e-4 * information), overlap
