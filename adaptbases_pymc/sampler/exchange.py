"""A group's own moves, which leave eta as it is. One is a Gibbs exchange with other coefficients.

Well-informed levels fix only the sum of the intercept and each effect, so a trajectory can move the intercept no
further than its tiny conditional spread. Along a direction that leaves eta alone only the normal priors change.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from .blocks import FixedBlock, LocalTerm
from .linear_block import LinearBlock
from .move import Move, Sweep
from .scaled_block import ScaledBlock
from .scales import log_prior

# Of a column's size: what rounding leaves of one that the levels can match.
_ROUNDING = 1e-9
# A sparse block with more cells than this is not worth writing out in full.
_MOST_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class Exchange(Move):
    """A step t adds `directions` @ t to the coefficients of `other`, and takes `matches` @ t from those of `group`.

    `gram` is matches' matches. With no `directions` each coefficient steps alone, and `gram` is only its diagonal.
    """

    group: ScaledBlock
    other: FixedBlock
    directions: np.ndarray | None
    matches: np.ndarray | sparse.csr_array
    gram: np.ndarray

    def step(self, sweep: Sweep, tuning: None) -> dict[str, float]:
        state, rng = sweep.state, sweep.rng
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
        return {}


class RedrawScales(Move):
    """A move given the coefficients. Thousands of them fix a scale so tightly that a trajectory only creeps to it.

    The proposal is the exact conditional under a flat prior on the log, so only the real prior is left to test.
    """

    def __init__(self, block: ScaledBlock) -> None:
        self._block = block

    def step(self, sweep: Sweep, tuning: None) -> dict[str, float]:
        block, rng = self._block, sweep.rng
        coefficients, logs = block.read(sweep.state)
        counts, squares = np.bincount(block.places)[1:], np.bincount(block.places, coefficients**2)[1:]
        for j in np.flatnonzero(squares):
            proposal = np.log(squares[j] / rng.chisquare(counts[j])) / 2
            if log_prior(block.prior, proposal) - log_prior(block.prior, logs[j]) > -rng.exponential():
                logs[j] = proposal
        block.write(sweep.state, coefficients, logs)
        return {}


def find_exchange(group: ScaledBlock, other: FixedBlock | LocalTerm) -> Exchange | None:
    """The move along all that `group`, in which a row has one entry, can match of the columns of `other`."""
    if not isinstance(other, LinearBlock | ScaledBlock):
        return None
    columns = sparse.csr_array(other.matrix)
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
