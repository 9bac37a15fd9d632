"""PyMC's Slice on a family's parameters, given eta. On the whole model it would recompute the field at every try."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import pymc as pm
from pytensor.compile.mode import Mode

from ..priors import Prior


@cache
def _blank_model() -> pm.Model:
    with pm.Model(model=None) as model:
        pm.Flat("log_parameter")
    return model


class ParameterSlice:
    """Updates the positive variable `name`, on the log scale."""

    def __init__(self, name: str, prior: Prior) -> None:
        self.name, self._prior, model = name, prior.log_form().tolist(), _blank_model()
        start, uncompiled = {"log_parameter": np.zeros(())}, {"mode": Mode(linker="py", optimizer=None)}
        self.step = pm.Slice(model.value_vars, model=model, w=0.3, initial_point=start, compile_kwargs=uncompiled)

    def update(self, point: Mapping[str, np.ndarray], log_likelihood: Callable[[Mapping], float]) -> np.ndarray:
        a, b, c, q, lower, upper = self._prior

        def log_density(position: np.ndarray) -> float:
            u = position.item()
            if not lower <= u <= upper:
                return -np.inf
            density = a * u - b * np.exp(c * u) - q * u * u + log_likelihood({**point, self.name: np.exp(u)})
            return -np.inf if np.isnan(density) else density  # Slice would accept a NaN

        self.step.logp = log_density
        with np.errstate(all="ignore"):
            moved, _ = self.step.step({"log_parameter": np.asarray(np.log(point[self.name]))})
        return np.asarray(np.exp(moved["log_parameter"]))
