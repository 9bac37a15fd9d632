"""Updates of a family's parameters, given eta. On the whole model they would recompute the field at every try.

Many rows fix these parameters tightly given eta, and eta then follows them only slowly. So where their conditional
distribution is nearly normal, most updates are overrelaxed (Adler 1981), which doubles their speed. The rest are by
PyMC's Slice.
"""

from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import pymc as pm
from pymc.step_methods.slicer import SliceState
from pymc.step_methods.state import dataclass_state
from pytensor.compile.mode import Mode

from ..field.priors import Prior

LogDensity = Callable[[np.ndarray], float]
_NUDGE, _MEMORY = 1e-3, 0.9
_OVERRELAXATION, _OVERRELAXED_SHARE, _LEAST_ACCEPTANCE = 0.9, 0.85, 0.6
# Below this precision the logs' distribution has long tails, in which overrelaxation would stick.
_TIGHT = 25.0


@cache
def _blank_model() -> pm.Model:
    with pm.Model(model=None) as model:
        pm.Flat("log_parameter")
    return model


@dataclass_state
class TunedSliceState(SliceState):
    precision: np.ndarray
    acceptance: float


class _TunedSlice(pm.Slice):
    """It also keeps warm-up's running means of the conditional `precision`, and of overrelaxation's `acceptance`."""

    _state_class = TunedSliceState
    precision, acceptance = np.zeros(()), 0.0


def _precision_at(log_density: LogDensity, size: int) -> np.ndarray:
    steps, here = _NUDGE * np.eye(size), log_density(np.zeros(size))
    ahead, found = [log_density(step) for step in steps], np.empty((size, size))
    for i in range(size):
        found[i, i] = 2 * here - ahead[i] - log_density(-steps[i])
        for j in range(i):
            found[i, j] = found[j, i] = ahead[i] + ahead[j] - here - log_density(steps[i] + steps[j])
    return found / _NUDGE**2


def _overrelax(log_density: LogDensity, root: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
    """The change, or None if it is rejected. `root` is a square root of the conditional covariance."""

    def value_and_aim(z: np.ndarray) -> tuple[float, np.ndarray]:
        here = log_density(root @ z)
        ahead = np.array([log_density(root @ (z + step)) for step in _NUDGE * np.eye(len(z))])
        return here, z + (1 + _OVERRELAXATION) * (ahead - here) / _NUDGE

    spread, noise = np.sqrt(1 - _OVERRELAXATION**2), rng.standard_normal(len(root))
    before, aim = value_and_aim(np.zeros(len(root)))
    if not np.isfinite(z := aim + spread * noise).all():
        return None
    after, back = value_and_aim(z)
    gain = after - before + (noise @ noise - back @ back / spread**2) / 2
    return root @ z if gain > -rng.standard_exponential() else None


class FamilyParameters:
    """Updates the positive variables that have these `priors`, on the log scale."""

    def __init__(self, priors: Mapping[str, Prior]) -> None:
        self._names, self._priors, model = (
            list(priors),
            [each.log_form().tolist() for each in priors.values()],
            _blank_model(),
        )
        start, uncompiled = {"log_parameter": np.zeros(())}, {"mode": Mode(linker="py", optimizer=None)}
        self.steps = [
            _TunedSlice(model.value_vars, model=model, w=0.3, initial_point=start, compile_kwargs=uncompiled)
            for _ in priors
        ]
        self.steps[0].precision = np.zeros((len(priors), len(priors)))

    def update(
        self, point: Mapping[str, np.ndarray], log_likelihood: Callable[[Mapping], float]
    ) -> dict[str, np.ndarray]:
        origin = np.log([point[name] for name in self._names])

        def values_at(logs: np.ndarray) -> dict[str, np.ndarray]:
            return {name: np.asarray(value) for name, value in zip(self._names, np.exp(logs), strict=True)}

        def log_density(change: np.ndarray) -> float:
            logs, density = origin + change, 0.0
            for u, (a, b, c, q, lower, upper) in zip(logs.tolist(), self._priors, strict=True):
                if not lower <= u <= upper:
                    return -np.inf
                density += a * u - b * np.exp(c * u) - q * u * u
            density += log_likelihood({**point, **values_at(logs)})
            return -np.inf if np.isnan(density) else density  # Slice would accept a NaN

        with np.errstate(all="ignore"):
            return values_at(origin + self._change(log_density))

    def _change(self, log_density: LogDensity) -> np.ndarray:
        first, size = self.steps[0], len(self.steps)
        if first.tune and np.isfinite(latest := _precision_at(log_density, size)).all():
            first.precision = _MEMORY * first.precision + (1 - _MEMORY) * latest
        is_peak = (least := np.linalg.eigvalsh(first.precision)[0]) > 1e-6
        root = np.linalg.inv(np.linalg.cholesky(first.precision)).T if is_peak else np.eye(size)
        share = 0.5 if first.tune else _OVERRELAXED_SHARE * (first.acceptance > _LEAST_ACCEPTANCE and least > _TIGHT)
        if is_peak and first.rng.random() < share:
            change = _overrelax(log_density, root, first.rng)
            if first.tune:
                first.acceptance += (1 - _MEMORY) * ((change is not None) - first.acceptance)
            return np.zeros(size) if change is None else change
        change = np.zeros(size)
        # Each carries the parameters before it along, as a Tweedie's power does its dispersion.
        for step, direction in zip(self.steps, (root / root.diagonal()).T, strict=True):
            step.logp = lambda length, start=change, along=direction: log_density(start + length.item() * along)
            change = change + step.step({"log_parameter": np.zeros(())})[0]["log_parameter"].item() * direction
        return change
