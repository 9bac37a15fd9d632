"""Noise with heavy tails: `df` degrees of freedom, and a scale `dispersion`, as a share of the response's spread."""

import numpy as np
import pymc as pm
from scipy import special, stats

from .._util.compiled import inlined, log1p
from .family import Parameter, Parameters, Remedies, Tensor, Tensors
from .gaussian import Gaussian
from .links import Mean
from .predictive import Distribution, FromSciPy


@inlined
def _row(mean: Mean, y: float, trials: float, constants: tuple[float, ...]) -> tuple[float, float, float]:
    (df, precision, information), gap = constants, y - mean.value
    square = precision * gap * gap
    slope = (df + 1) * precision * gap * mean.slope / (1 + square)
    return -(df + 1) / 2 * log1p(square), slope, information * mean.slope**2


class StudentT(Gaussian):
    name = "student_t"
    # There is no mean at 1 degree of freedom, and no variance at 2.
    parameters = (*Gaussian.parameters, Parameter("df", "LogUniform(2, 100)", 6.0, (1, np.inf)))
    remedies = Remedies(zeros=Gaussian.remedies.zeros, tails="Look for wrong values among the largest residuals.")
    row_density = staticmethod(_row)

    def constants(self, parameters: Parameters) -> tuple[float, ...]:
        df, precision = float(parameters["df"]), super().constants(parameters)[0]
        return df, precision / df, precision * (df + 1) / (df + 3)

    def log_normaliser(self, y: np.ndarray, trials: np.ndarray, parameters: Parameters) -> np.ndarray:
        df, scale = parameters["df"], self.unit * parameters["dispersion"]
        return np.full(len(y), -special.betaln(df / 2, 0.5) - np.log(np.sqrt(df) * scale))

    def observe(self, name: str, eta: Tensor, trials: np.ndarray, parameters: Tensors, y: np.ndarray) -> Tensor:
        scale = self.unit * parameters["dispersion"]
        return pm.StudentT(name, nu=parameters["df"], mu=self.link.graph(eta), sigma=scale, observed=y)

    def distribution(self, eta: np.ndarray, trials: np.ndarray, parameters: Parameters) -> Distribution:
        return FromSciPy(stats.t(parameters["df"], self.link.inverse(eta), self.unit * parameters["dispersion"]))
