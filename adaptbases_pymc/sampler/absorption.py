"""How spline levels move when the data are strong: each takes back what the coarser ones add.

The data then fix the levels' sum far better than any one of them. This is a Kalman smoother over the pyramid, with
each level's information lumped onto its diagonal.
"""

import os

import numpy as np
from scipy import sparse
from scipy.linalg.blas import strmv

from ..geometry.levels import SPLINE_HEIGHT
from ..geometry.pyramid import Pyramid
from .metric import inverse_root

# A function's own information, over the sum of that and all that it shares with its neighbours.
_OWN_SHARE = float(os.environ.get("OWN", 0.39))


class Absorption:
    """The levels up to `top` are whitened together, and the finer ones one function at a time."""

    def __init__(self, pyramid: Pyramid, top: int, weights: np.ndarray, precision: np.ndarray) -> None:
        self._pyramid, edges = pyramid, pyramid.edges
        self._spans = {level: slice(edges[level - 1], edges[level]) for level in range(1, len(edges))}
        self._fine, self._dense = range(top + 1, len(edges)), edges[top]
        information, passed, self.gain = np.zeros((3, pyramid.size))
        pyramid.transpose(SPLINE_HEIGHT * weights, information)
        information[: edges[-2]] = 0
        for level in reversed(self._fine):
            span = self._spans[level]
            self.gain[span] = information[span] / (information[span] + precision[span])
            passed[span] = self.gain[span] * precision[span]
            pyramid.coarsen(level, passed, information)
        self._sd = (precision + np.minimum(_OWN_SHARE * information, pyramid.squares(weights))) ** -0.5
        span, drawn = self._spans[top + 1], pyramid.folding(top + 1)
        gram = (drawn.T @ sparse.diags_array(passed[span]) @ drawn).toarray() + np.diag(precision[: self._dense])
        self._factor = np.asfortranarray(inverse_root(gram), np.float32)
        self.share = 1 - passed[span].sum() / (SPLINE_HEIGHT**2 * weights.sum())

    def expand(self, z: np.ndarray) -> np.ndarray:
        change, total = self._sd * z, np.zeros(len(z))
        change[: self._dense] = strmv(self._factor, z[: self._dense].astype(np.float32))
        for level, span in self._spans.items():
            self._pyramid.refine(level, total, total)
            if level in self._fine:
                change[span] -= self.gain[span] * total[span]
            total[span] += change[span]
        return change

    def contract(self, gradient: np.ndarray) -> np.ndarray:
        gradient, total = gradient.copy(), np.zeros(len(gradient))
        for level, span in reversed(self._spans.items()):
            gradient[span] += total[span]
            if level in self._fine:
                total[span] -= self.gain[span] * gradient[span]
            self._pyramid.coarsen(level, total, total)
        out = self._sd * gradient
        out[: self._dense] = strmv(self._factor, gradient[: self._dense].astype(np.float32), trans=1)
        return out
