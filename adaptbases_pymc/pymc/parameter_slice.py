"""PyMC's Slice on a family's parameters, given eta. On the whole model it would recompute the field at every try."""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import pymc as pm
from pymc.step_methods.slicer import SliceState
from pymc.step_methods.state import dataclass_state
from pytensor.compile.mode import Mode

from ..field.priors import Prior

_NUDGE, _MEMORY = 1e-3, 0.95
_STENCIL = (0, 0), (0, 1), (0, -1), (1, 0), (1, 1)


@cache
def _blank_model() -> pm.Model:
    with pm.Model(model=None) as model:
        pm.Flat("log_parameter")
    return model


@dataclass_state
class LeaningSliceState(SliceState):
    curvatures: np.ndarray


class _LeaningSlice(pm.Slice):
    """`curvatures` are running sums from warm-up: of the mixed second derivative, and of the partner's own."""

    _state_class = LeaningSliceState
    curvatures = np.zeros(2)


class ParameterSlice:
    """Updates the positive variable `name`, on the log scale.

    A `partner` is carried along the ridge that warm-up finds between them, as a Tweedie's dispersion with its power.
    """

    def __init__(self, name: str, priors: Mapping[str, Prior], partner: str | None) -> None:
        self._names, model = [name, *([partner] if partner else [])], _blank_model()
        self._priors = [priors[each].log_form().tolist() for each in self._names]
        start, uncompiled = {"log_parameter": np.zeros(())}, {"mode": Mode(linker="py", optimizer=None)}
        self.step = _LeaningSlice(model.value_vars, model=model, w=0.3, initial_point=start, compile_kwargs=uncompiled)

    def update(
        self, point: Mapping[str, np.ndarray], log_likelihood: Callable[[Mapping], float]
    ) -> dict[str, np.ndarray]:
        origin = [float(np.log(point[name])) for name in self._names]

        def values_at(logs: list[float]) -> dict[str, np.ndarray]:
            return {name: np.asarray(np.exp(u)) for name, u in zip(self._names, logs, strict=True)}

        def log_density(*changes: float) -> float:
            logs, density = [u + change for u, change in zip(origin, changes, strict=False)], 0.0
            for u, (a, b, c, q, lower, upper) in zip(logs, self._priors, strict=True):
                if not lower <= u <= upper:
                    return -np.inf
                density += a * u - b * np.exp(c * u) - q * u * u
            density += log_likelihood({**point, **values_at(logs)})
            return -np.inf if np.isnan(density) else density  # Slice would accept a NaN

        with np.errstate(all="ignore"):
            if self.step.tune and len(origin) > 1:
                self._learn_ridge(log_density)
            mixed, own = self.step.curvatures
            lean = -mixed / own if own < 0 else 0.0
            self.step.logp = lambda change: log_density(change.item(), lean * change.item())
            change = self.step.step({"log_parameter": np.zeros(())})[0]["log_parameter"].item()
        return values_at([u + share * change for u, share in zip(origin, (1, lean), strict=False)])

    def _learn_ridge(self, log_density: Callable[[float, float], float]) -> None:
        here, up, down, across, both = (log_density(_NUDGE * i, _NUDGE * j) for i, j in _STENCIL)
        latest = np.array([both - across - up + here, up + down - 2 * here])
        if np.isfinite(latest).all():
            self.step.curvatures = _MEMORY * self.step.curvatures + latest
