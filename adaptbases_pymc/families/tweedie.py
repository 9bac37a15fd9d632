"""Amounts with zeros, whose variance is dispersion * mean^power, with the power between 1 and 2.

The sampled `dispersion` is that of the response over `unit`, the mean of its positive values.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pymc as pm

from .._util.compiled import exp, inlined
from ..errors import Message
from ..field.settings import Settings
from . import compound_poisson, support
from .family import Amounts, Family, Parameter, Parameters, Remedies, Tensor, Tensors
from .links import Mean
from .predictive import Distribution


@inlined
def _row(mean: Mean, y: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    precision, up, down = constants  # 1 / dispersion, 2 - power, power - 1
    high, low = precision * exp(up * mean.log), precision * y * exp(-down * mean.log)
    # The last term shows a NaN in eta, which `exp` hides.
    return -high / up - low / down + 0 * mean.log, low - high, up * high + down * low


class Tweedie(Amounts):
    name = "tweedie"
    parameters = (
        Parameter("dispersion", "LogNormal(0, 2)", 1.0),
        Parameter("power", "Uniform(1.01, 1.99)", 1.5, (1, 2)),
    )
    remedies = Remedies(
        zeros=Message('Fit with {family="delta_gamma"}, whose zeros have a model of their own.'),
        tails=Message('Fit with {family="delta_lognormal"}, or "lognormal" if there are no zeros.'),
    )
    row_density = staticmethod(_row)

    def refusals(self, y: np.ndarray) -> Iterator[support.Refusal]:
        return support.amounts(y)

    def for_data(self, settings: Settings, y: np.ndarray, offset: np.ndarray) -> Family:
        return replace(self, unit=float(y[y > 0].mean()))

    def constants(self, parameters: Parameters) -> tuple[float, ...]:
        power = float(parameters["power"])
        return 1 / float(self.reported(parameters)["dispersion"]), 2 - power, power - 1

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        return compound_poisson.log_series(y, **self.reported(parameters))

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        power = parameters["power"]
        dispersion = parameters["dispersion"] * pm.math.exp(np.log(self.unit) * (2 - power))
        return pm.CustomDist(
            name,
            eta,
            dispersion,
            power,
            logp=compound_poisson.log_density_graph,
            random=compound_poisson.draw,
            observed=y,
        )

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution:
        return compound_poisson.CompoundPoisson(eta, **self.reported(parameters))

    def reported(self, parameters: Parameters) -> Parameters:
        power = parameters["power"]
        return {"dispersion": parameters["dispersion"] * self.unit ** (2 - power), "power": power}
