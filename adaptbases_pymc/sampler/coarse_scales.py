"""Updates the coarse scales of a field in time with the coarse levels integrated out.

Spline levels are exactly collinear, so the data fix only their sum. Over many times each level's coefficients fix its
scale tightly, and the two can only creep together. Given the sum, they are a normal model that needs no likelihood.
"""

import numpy as np
from scipy import linalg

from ..field.layered_basis import LayeredPyramid
from .level_scales import LevelScales
from .move import Move, Sweep

# With fewer times the trajectory does as well.
FEWEST_TIMES = 15
_MOST_FUNCTIONS, _TRIES = 160, 4
# A step is log-uniform between these, in standard deviations given the coefficients.
_STEPS = 2.0, 15.0


class CoarseScales(Move):
    """The variable `name` holds standard normals, shape (time, function). The next level takes what is left."""

    def __init__(self, name: str, basis: LayeredPyramid, scales: LevelScales) -> None:
        self._name, self._scales, edges = name, scales, basis.edges
        self._depth = max(int(np.count_nonzero(edges[1:-1] <= _MOST_FUNCTIONS)), 1)
        self._sizes = np.diff(edges[: self._depth + 2])
        self._folding = basis.folding(self._depth + 1).toarray()
        self._gram = self._folding.T @ self._folding

    def step(self, sweep: Sweep, tuning: None) -> dict[str, float]:
        values, rng, sizes, folding = sweep.state.values, sweep.rng, self._sizes, self._folding
        logs, normals, coarse = self._scales.read(values), np.array(values[self._name], float), folding.shape[1]
        times, level = len(normals), np.repeat(np.arange(len(sizes)), sizes)
        coefficients = normals[:, : len(level)] * np.exp(logs[level])
        total = coefficients[:, :coarse] @ folding.T + coefficients[:, coarse:]
        overlap, square = folding.T @ total.T, np.vdot(total, total)

        def marginal(logs: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
            """The log density, the root of the coarse coefficients' precision, and their whitened mean."""
            precision = np.exp(-2 * logs[level])
            root, failed = linalg.lapack.dpotrf(precision[-1] * self._gram + np.diag(precision[:coarse]), lower=True)
            mean = linalg.lapack.dtrtrs(root, precision[-1] * overlap, lower=True)[0]
            volume = logs[level].sum() + np.log(root.diagonal()).sum()
            density = self._scales.log_prior(logs) - times * volume - (precision[-1] * square - (mean**2).sum()) / 2
            return -np.inf if failed else density, root, mean

        density, root, mean = marginal(logs)
        if not np.isfinite(density):
            return {}
        for place in list(range(len(sizes))) * _TRIES:
            proposal, size = logs.copy(), _STEPS[0] * (_STEPS[1] / _STEPS[0]) ** rng.random()
            proposal[place] += rng.normal(0, size / np.sqrt(2 * times * sizes[place]))
            if (found := marginal(proposal))[0] - density > -rng.standard_exponential():
                logs, (density, root, mean) = proposal, found
        drawn = linalg.solve_triangular(root, mean + rng.standard_normal(mean.shape), trans="T", lower=True).T
        normals[:, : len(level)] = np.hstack([drawn, total - drawn @ folding.T]) / np.exp(logs[level])
        values |= self._scales.values(logs) | {self._name: normals}
        return {}
