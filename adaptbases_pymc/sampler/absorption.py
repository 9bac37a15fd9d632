"""How spline levels move when the data are strong: each takes back what the coarser ones add.

The data then fix the levels' sum far better than any one of them. This is a Kalman smoother over the pyramid, with
each level's information lumped onto its diagonal.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._util.compiled import kernel
from ..field.levels import SPLINE_HEIGHT
from ..field.pyramid import Pyramid, coarsen, refine
from .triangular import add_times, inverse_root, transpose_times

# A function's own information, over the sum of that and all that it shares with its neighbours.
_OWN_SHARE = 0.39


class _Smoother(NamedTuple):
    """`factor` moves the first coefficients and `sd` the others, which take back the share `gain`."""

    edges: np.ndarray
    run_edges: np.ndarray
    runs: np.ndarray
    factor: np.ndarray
    sd: np.ndarray
    gain: np.ndarray


@kernel
def _expand(z: np.ndarray, smoother: _Smoother, per_unit: np.ndarray, out: np.ndarray) -> None:
    edges, sd, gain, dense = smoother.edges, smoother.sd, smoother.gain, len(smoother.factor)
    total, top, moved = np.zeros(len(z)), np.empty(dense, np.float32), np.zeros(dense, np.float32)
    for j in range(dense):
        top[j] = z[j]
    add_times(smoother.factor, top, moved)
    for level in range(len(edges) - 1):
        refine(smoother.runs[smoother.run_edges[level] : smoother.run_edges[level + 1]], total, total)
        if edges[level] < dense:
            for j in range(np.uint64(edges[level]), np.uint64(edges[level + 1])):
                total[j] += moved[j]
                out[j] += moved[j] * per_unit[j]
        else:
            for j in range(np.uint64(edges[level]), np.uint64(edges[level + 1])):
                change = sd[j] * z[j] - gain[j] * total[j]
                total[j] += change
                out[j] += change * per_unit[j]


@kernel
def _contract(gradient: np.ndarray, smoother: _Smoother, per_unit: np.ndarray, out: np.ndarray) -> None:
    edges, sd, gain, dense = smoother.edges, smoother.sd, smoother.gain, len(smoother.factor)
    total, top, whitened = np.zeros(len(out)), np.empty(dense, np.float32), np.empty(dense, np.float32)
    for level in range(len(edges) - 2, -1, -1):
        if edges[level] < dense:
            for j in range(np.uint64(edges[level]), np.uint64(edges[level + 1])):
                top[j] = gradient[j] * per_unit[j] + total[j]
        else:
            for j in range(np.uint64(edges[level]), np.uint64(edges[level + 1])):
                by_change = gradient[j] * per_unit[j] + total[j]
                out[j] = sd[j] * by_change
                total[j] -= gain[j] * by_change
        coarsen(smoother.runs[smoother.run_edges[level] : smoother.run_edges[level + 1]], total, total)
    transpose_times(smoother.factor, top, whitened)
    for j in range(dense):
        out[j] = whitened[j]


class Absorption:
    """The levels up to `top` are whitened together, and the finer ones one function at a time.

    `share` is how much of the data's information the finer ones take up.
    """

    def __init__(self, pyramid: Pyramid, top: int, weights: np.ndarray, precision: np.ndarray) -> None:
        edges, (information, passed, gain) = pyramid.edges, np.zeros((3, pyramid.size))
        pyramid.transpose(SPLINE_HEIGHT * weights, information)
        information[: edges[-2]] = 0
        for level in range(len(edges) - 2, top - 1, -1):
            span = slice(edges[level], edges[level + 1])
            gain[span] = information[span] / (information[span] + precision[span])
            passed[span] = gain[span] * precision[span]
            coarsen(pyramid.runs[pyramid.run_edges[level] : pyramid.run_edges[level + 1]], passed, information)
        self.share = 1 - passed[span].sum() / (SPLINE_HEIGHT**2 * weights.sum())
        sd = (precision + np.minimum(_OWN_SHARE * information, pyramid.squares(weights))) ** -0.5
        drawn = pyramid.folding(top + 1)
        gram = (drawn.T @ sparse.diags_array(passed[span]) @ drawn).toarray() + np.diag(precision[: edges[top]])
        self._smoother = _Smoother(edges, pyramid.run_edges, pyramid.runs, inverse_root(gram), sd, gain)

    def expand(self, z: np.ndarray, per_unit: np.ndarray, out: np.ndarray) -> None:
        _expand(z, self._smoother, per_unit, out)

    def contract(self, gradient: np.ndarray, per_unit: np.ndarray, out: np.ndarray) -> None:
        _contract(gradient, self._smoother, per_unit, out)
