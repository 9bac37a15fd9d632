"""Positive amounts whose log is normal, with mean eta and standard deviation `dispersion`."""

import numpy as np
import pymc as pm
from scipy import stats

from .._util.compiled import inlined
from ..errors import Message
from .family import Amounts, Parameter, Parameters, Remedies, Tensor, Tensors
from .links import Mean
from .predictive import Distribution, FromSciPy


@inlined
def _row(median: Mean, log_y: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    precision, gap = constants[0], log_y - median.log
    return -precision * gap * gap / 2, precision * gap, precision


class Lognormal(Amounts):
    name = "lognormal"
    parameters = (Parameter("dispersion", "HalfNormal(2)", 0.8),)
    remedies = Remedies(
        tails=Message('Fit with {family="gamma"} if the extremes are small values, or the log with "student_t".')
    )
    row_density = staticmethod(_row)

    def level(self, y: np.ndarray, offset: np.ndarray) -> float:
        rows = self.explains(y)
        return float((np.log(y[rows]) - offset[rows]).mean())

    def statistic(self, y: np.ndarray) -> np.ndarray:
        return np.log(y)

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        return -np.log(np.sqrt(2 * np.pi) * parameters["dispersion"] * y)

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        return pm.LogNormal(name, eta, parameters["dispersion"], observed=y)

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution:
        return FromSciPy(stats.lognorm(parameters["dispersion"], scale=np.exp(eta)))

    def mean(self, eta: np.ndarray, parameters: Parameters) -> np.ndarray:
        return np.exp(eta + parameters["dispersion"] ** 2 / 2)
