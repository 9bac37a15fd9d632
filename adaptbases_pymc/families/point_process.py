"""A log-Gaussian Cox process, as Poisson counts of points in cells. A row's `trials` is its area."""

from collections.abc import Iterator

import numpy as np
import pymc as pm
from scipy import special, stats

from .._util.compiled import inlined
from . import support
from .family import LARGEST_COUNT, Family, Parameters, Remedies, Tensor, Tensors
from .links import LOG, Mean
from .predictive import FromSciPy

# A point stands for itself and for some empty ground about it.
_SITES_PER_POINT = 4


@inlined
def cell_row(mean: Mean, y: float, area: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    expected = area * mean.value
    return y * mean.log - expected, y - expected, expected


class PointProcess(Family):
    """A row of no area adds y * eta and nothing else.

    So a point with covariates of its own is two such rows: 1 at those values, and -1 at the values of the cell that
    counted it. The counts by cell stay whole, and all checks are made on them.
    """

    name = "point_process"
    links = (LOG,)
    whole = True
    per_area = True
    remedies = Remedies(
        spread="Points cluster more tightly than the field can follow. Remove repeated records of one thing, or use "
        "smaller cells and more levels."
    )
    row_density = staticmethod(cell_row)

    def refusals(self, y: np.ndarray) -> Iterator[support.Refusal]:
        return support.counts(np.abs(y), "Give the number of points in each cell.")

    def level(self, y: np.ndarray, offset: np.ndarray) -> float:
        return float(np.log(y.mean()) - offset.mean())

    def effective_sites(self, y: np.ndarray) -> float:
        """Smaller cells tell no more, so the points set the depth."""
        return _SITES_PER_POINT * float(y.sum())

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        counts = np.where(trials > 0, y, 0)
        return special.xlogy(counts, trials) - special.gammaln(counts + 1)

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        if (own := trials == 0).any():
            pm.Potential(f"{name}_own_covariates", (y * own * eta).sum())
        return pm.Poisson(name, trials * pm.math.exp(eta), observed=(y * ~own).astype(int))

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> FromSciPy:
        return FromSciPy(stats.poisson(np.minimum(trials * np.exp(eta), LARGEST_COUNT)))
