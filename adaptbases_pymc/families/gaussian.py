"""Normal noise. `dispersion` is its standard deviation, as a share of the response's."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import pymc as pm
from scipy import stats

from .._util.compiled import inlined
from ..errors import Message
from ..field.settings import Settings
from .family import Family, Parameter, Parameters, Remedies, Tensor, Tensors
from .links import IDENTITY, LOG, Mean
from .predictive import Distribution, FromSciPy


@inlined
def _row(mean: Mean, y: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    precision, gap = constants[0], y - mean.value
    return -precision * gap * gap / 2, precision * gap * mean.slope, precision * mean.slope**2


class Gaussian(Family):
    name = "gaussian"
    links = (IDENTITY, LOG)
    signed = True
    remedies = Remedies(
        zeros=Message('Fit with {family="tweedie"} or "delta_gamma", or "negative_binomial" if these are counts.'),
        tails=Message(
            'Fit with {family="student_t"}, or with "lognormal" or "gamma" if the response is positive and skewed.'
        ),
    )
    parameters: ClassVar[tuple[Parameter, ...]] = (Parameter("dispersion", "HalfNormal(0.5)", 0.4),)
    row_density = staticmethod(_row)

    def obstacle(self, y: np.ndarray, trials: np.ndarray) -> str:
        if self.link is LOG and y.mean() <= 0:
            return Message('is not above 0 on average, as {link="log"} needs. Use {link="identity"}.')
        return ""

    def for_data(self, settings: Settings, y: np.ndarray, offset: np.ndarray) -> Family:
        return replace(self, unit=float(y.std() if self.link is LOG else (y - offset).std() or y.std()))

    def level(self, y: np.ndarray, offset: np.ndarray) -> float:
        return float(np.log(abs(y).mean()) - offset.mean() if self.link is LOG else (y - offset).mean())

    def constants(self, parameters: Parameters) -> tuple[float, ...]:
        return (float(self.unit * parameters["dispersion"]) ** -2,)

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        return np.full(len(y), -np.log(np.sqrt(2 * np.pi) * self.unit * parameters["dispersion"]))

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        return pm.Normal(name, self.link.graph(eta), self.unit * parameters["dispersion"], observed=y)

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution:
        return FromSciPy(stats.norm(self.link.inverse(eta), self.unit * parameters["dispersion"]))

    def reported(self, parameters: Parameters) -> Parameters:
        return {**parameters, "dispersion": self.unit * parameters["dispersion"]}
