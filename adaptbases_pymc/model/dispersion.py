"""PyMC's Slice on the dispersion, given eta. On the whole model it would recompute the field at every try."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from scipy import special

from ..priors import Prior
from ..sampler.likelihood import CompiledLikelihood


class _LogDensity(Op):
    """The conditional log density of the log dispersion, up to a constant."""

    def __init__(self, likelihood: CompiledLikelihood, prior: Prior) -> None:
        self.likelihood, self.prior = likelihood, prior.log_form().tolist()
        self.eta = np.empty(0)
        self.total_weight = likelihood.weights.sum()
        counts, which = np.unique(likelihood.y, return_inverse=True)
        self.counts, self.repeats = counts[counts > 0], np.bincount(which, likelihood.weights)[counts > 0]

    def make_node(self, log_dispersion: Any) -> Apply:
        return Apply(self, [log_dispersion], [pt.dscalar()])

    def perform(self, node: Apply, inputs: list, storage: list) -> None:
        storage[0][0] = np.asarray(self.at(float(inputs[0])))

    def at(self, u: float) -> float:
        a, b, c, q, lower, upper = self.prior
        if not lower <= u <= upper:
            return -np.inf
        self.likelihood.set_dispersion(np.exp(u))
        density = a * u - b * np.exp(c * u) - q * u * u + self.likelihood.log_density(self.eta).sum()
        if self.likelihood.family == "gaussian":
            return density - self.total_weight * u
        # The beta function stays accurate where the shape is so large that the counts are Poisson.
        return density + self.repeats @ (2 * u * self.counts - special.betaln(self.counts, np.exp(-2 * u)))


class DispersionSlice:
    def __init__(self, likelihood: CompiledLikelihood, prior: Prior) -> None:
        self._density = _LogDensity(likelihood, prior)
        with pm.Model(model=None) as model:
            log_dispersion = pm.Flat("log_dispersion")
            pm.Potential("density", self._density(log_dispersion))
        start = {"log_dispersion": np.zeros(())}
        uncompiled = {"mode": Mode(linker="py", optimizer=None)}
        self.step = pm.Slice([log_dispersion], model=model, w=0.3, initial_point=start, compile_kwargs=uncompiled)

    def update(self, dispersion: np.ndarray, eta: np.ndarray) -> np.ndarray:
        self._density.eta = eta
        point, _ = self.step.step({"log_dispersion": np.asarray(np.log(dispersion))})
        return np.asarray(np.exp(point["log_dispersion"]))
