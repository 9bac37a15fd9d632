"""Poisson counts, by default with a term in eta for each row's own noise."""

import math

import numpy as np
import pymc as pm
from scipy import special, stats

from .._util import noise
from .._util.compiled import inlined
from ..errors import Message
from ..field.settings import Settings
from .family import LARGEST_COUNT, Counts, Family, Parameters, Remedies, Tensor, Tensors
from .links import Mean
from .negative_binomial import NegativeBinomial
from .predictive import FromSciPy


@inlined
def poisson_row(mean: Mean, y: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    return y * mean.log - mean.value, y - mean.value, mean.value


class Poisson(Counts):
    name = "poisson"
    remedies = Remedies(
        spread=Message('Fit with {row_term=True} or {family="negative_binomial"}, or look for a missing offset.'),
        zeros=Message('Fit with {family="zero_inflated_poisson"} or "hurdle_poisson".'),
    )
    row_density = staticmethod(poisson_row)

    def for_data(self, settings: Settings, y: np.ndarray, offset: np.ndarray) -> Family:
        return _WithRowTerm(self.link) if settings.row_term else self

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        return -special.gammaln(y + 1)

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        return pm.Poisson(name, pm.math.exp(eta), observed=y.astype(int))

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> FromSciPy:
        return FromSciPy(stats.poisson(np.minimum(np.exp(eta), LARGEST_COUNT)))


class _WithRowTerm(NegativeBinomial):
    """The term is the log of a gamma variate with mean 1, which integrates out to a negative binomial."""

    name, has_row_term = "poisson", True

    def row_term(self, keys: np.ndarray, parameters: Parameters, seeds: np.ndarray | None) -> np.ndarray:
        dispersion = parameters["dispersion"][:, 0]
        if seeds is None:
            # Old files were seeded with the shape's bits. NumPy's own power differs in the last between processors.
            seeds = np.array([math.pow(value, -2.0) for value in dispersion.tolist()]).view(np.int64)
        return noise.log_gammas(keys, seeds, dispersion**-2.0).T
