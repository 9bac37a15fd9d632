"""Normal noise. `dispersion` is its standard deviation, as a share of the response's."""

from dataclasses import replace

import numpy as np
import pymc as pm
from scipy import stats

from ..geometry.compiled import inlined
from ..settings import Settings
from .base import Family, Parameter, Parameters, Tensor, Tensors
from .distributions import Distribution, FromSciPy
from .links import IDENTITY, Mean


@inlined
def _row(mean: Mean, y: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    precision, gap = constants[0], y - mean.value
    return -precision * gap * gap / 2, precision * gap * mean.rise, precision * mean.rise**2


class Gaussian(Family):
    name = "gaussian"
    links = (IDENTITY,)
    parameters = (Parameter("dispersion", "HalfNormal(0.5)", 0.4),)
    row_density = staticmethod(_row)

    def for_data(self, settings: Settings, y: np.ndarray, offset: np.ndarray) -> Family:
        return replace(self, unit=float((y - offset).std() or y.std()))

    def level(self, y: np.ndarray, offset: np.ndarray) -> float:
        return float((y - offset).mean())

    def constants(self, parameters: Parameters) -> tuple[float, ...]:
        return (float(self.unit * parameters["dispersion"]) ** -2,)

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        return np.full(len(y), -np.log(np.sqrt(2 * np.pi) * self.unit * parameters["dispersion"]))

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        return pm.Normal(name, eta, self.unit * parameters["dispersion"], observed=y)

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution:
        return FromSciPy(stats.norm(self.link.inverse(eta), self.unit * parameters["dispersion"]))

    def reported(self, parameters: Parameters) -> Parameters:
        return {"dispersion": self.unit * parameters["dispersion"]}
