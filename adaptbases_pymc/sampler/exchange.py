"""An exact Gibbs move between a group's effects and other coefficients, which leaves eta as it is.

Well-informed levels fix only the sum of the intercept and each effect, so a trajectory can move the intercept no
further than its tiny conditional spread. Along a direction that leaves eta alone only the normal priors change.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from .blocks import FixedBlock
from .linear_block import LinearBlock
from .scaled_block import ScaledBlock
from .state import State

# Of a column's size: what rounding leaves of one that the levels can match.
_ROUNDING = 1e-9
# A sparse block with more cells than this is not worth writing out in full.
_MOST_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class Exchange:
    """A step t adds `directions` @ t to the coefficients of `other`, and takes `matches` @ t from those of `group`.

    `gram` is matches' matches. With no `directions` each coefficient steps alone, and `gram` is only its diagonal.
    """

    group: ScaledBlock
    other: FixedBlock
    directions: np.ndarray | None
    matches: np.ndarray | sparse.csr_array
    gram: np.ndarray

    def __call__(self, state: State, rng: np.random.Generator) -> None:
        (effects, log_scale), (coefficients, parameters) = self.group.read(state), self.other.read(state)
        self.other.fill_precision(parameters, precision := np.empty(self.other.size))
        shared, noise = np.exp(-2 * log_scale), rng.standard_normal(len(self.gram))
        slope = shared * (effects @ self.matches)
        if self.directions is None:
            curvature = precision + shared * self.gram
            step = change = (slope - precision * coefficients) / curvature + noise / np.sqrt(curvature)
        else:
            weighted = self.directions.T * precision
            root = linalg.cholesky(weighted @ self.directions + shared * self.gram)
            whitened = linalg.solve_triangular(root, slope - weighted @ coefficients, trans="T")
            step = linalg.solve_triangular(root, whitened + noise)
            change = self.directions @ step
        self.group.write(state, effects - self.matches @ step, log_scale)
        self.other.write(state, coefficients + change, parameters)


def _exact_columns(block: LinearBlock, rows: int) -> sparse.csr_array:
    products = np.zeros((block.size + 1, rows))
    for coefficients, out in zip(np.eye(block.size + 1, block.size), products, strict=True):
        block.add_product(coefficients, out)
    return sparse.csr_array((products[:-1] - products[-1]).T)


def find_exchange(group: ScaledBlock, other: FixedBlock) -> Exchange | None:
    """The move along all that `group`, in which a row has one entry, can match of the columns of `other`."""
    if not isinstance(other, LinearBlock | ScaledBlock):
        return None
    columns = other.matrix if isinstance(other, ScaledBlock) else _exact_columns(other, group.matrix.shape[0])
    sizes = group.curvature(np.ones(columns.shape[0]))
    matches = sparse.csr_array(sparse.diags_array(1 / np.where(sizes > 0, sizes, 1)) @ (group.matrix.T @ columns))
    if np.diff(columns.indptr).max() <= 1:  # another group, perhaps of thousands, in which this one may be nested
        if np.diff(matches.indptr).max() > 1 or abs(columns - group.matrix @ matches).max() > _ROUNDING:
            return None
        return Exchange(group, other, None, matches, matches.power(2).sum(axis=0))
    if isinstance(other, ScaledBlock) and columns.shape[0] * other.size > _MOST_CELLS:
        return None
    left = columns.toarray() - group.matrix @ matches.toarray()
    _, spreads, axes = linalg.svd(np.linalg.qr(left, "r") / np.sqrt(len(left)))
    directions = axes[np.count_nonzero(spreads > _ROUNDING) :].T
    matched = matches @ directions
    return Exchange(group, other, directions, matched, matched.T @ matched) if directions.size else None
