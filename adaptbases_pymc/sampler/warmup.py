"""What the sampler learns in warm-up, and then freezes. None of it changes the posterior, only the speed."""

import os
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from .continuous import Continuous
from .hamiltonian import Metric
from .likelihood import Likelihood
from .target import State, Target

_WANTED_ACCEPTANCE = float(os.environ.get("ACC", 0.8))
_REFITS = (5, 12, 25, 50, 100, 180, 400, 900)
DM = float(os.environ.get("DM", 8))
INF = float(os.environ.get("INF", 1))
HS = float(os.environ.get("HS", 1.5))


@dataclass
class Tuning:
    information: np.ndarray
    pull: np.ndarray
    metric: Metric
    anchor: np.ndarray
    step_size: float = 0.1
    sweeps: int = 0
    # Sums since the metric was last fitted.
    seen: int = 0
    sums: dict[str, np.ndarray] = field(default_factory=dict)


def _fit_metric(
    target: Target, weights: np.ndarray, prior_sd: np.ndarray, hyper_scale: np.ndarray
) -> tuple[np.ndarray, Metric]:
    """Each global coefficient's information, and a metric that is dense on beta and the best-known of them."""
    columns = len(target.X)
    diagonal, _ = target.stencil.gram(weights, target.X[:0], np.empty(0, np.int64))
    information = INF * diagonal
    spread = prior_sd / np.sqrt(1 + information * prior_sd**2)
    # Sized so that the dense product costs about as much as a pass over the rows.
    room = int(np.clip(DM * np.sqrt(len(weights)), 500, 2500))
    known = diagonal * prior_sd**2
    chosen = np.sort(np.argsort(-known, kind="stable")[: min(room, np.count_nonzero(known > 0.05))])
    _, precision = target.stencil.gram(weights, target.X, chosen)
    precision[np.diag_indices_from(precision)] += np.concatenate([target.beta_sd, prior_sd[chosen]]) ** -2.0
    units = np.concatenate([np.ones(columns), spread[chosen]])
    precision *= np.outer(units, units)
    precision[np.diag_indices_from(precision)] *= 1 + 1e-9
    factor = linalg.lapack.dtrtri(linalg.cholesky(precision))[0] if len(units) else precision
    scale = np.concatenate([np.ones(columns), prior_sd / np.sqrt(1 + known) / spread, hyper_scale])
    dense = np.concatenate([np.arange(columns), columns + chosen])
    return information, Metric(scale, dense, np.asfortranarray(factor, np.float32), weights)


def first_tuning(target: Target, likelihood: Likelihood, state: State) -> Tuning:
    """A tuning from the curvature at `state` alone."""
    zeros = np.zeros(len(state.gamma))
    density = Continuous(target, likelihood, state, zeros, zeros)
    density.position_of(state)
    hyper_scale = np.full(density.size, 0.1)
    hyper_scale[density.nodes] = 0.3
    weights = likelihood.expand(state.smooth + state.local)[2]
    information, metric = _fit_metric(target, weights, density.prior_sd, hyper_scale[density.hyper])
    return Tuning(
        information, state.gamma * (information + density.prior_sd**-2.0), metric, state.local.copy()
    )


def approach(target: Target, likelihood: Likelihood, state: State, rng: np.random.Generator) -> None:
    """Climb towards the mode of the coefficients, then scatter. Far from it, trajectories are rejected."""
    for last in (False, False, True):
        tuning = first_tuning(target, likelihood, state)
        density = Continuous(target, likelihood, state, tuning.information, tuning.pull)
        metric, position = tuning.metric, density.position_of(state)
        scale = metric.full_scale(density)
        scale[density.hyper] = scale[density.local] = 0
        value, gradient = density.evaluate(position, exact=True)
        length = 1.0
        for _ in range(25):
            trial = position + length * metric.times(scale, metric.times(scale, gradient, True), False)
            new_value, new_gradient = density.evaluate(trial, exact=True)
            if new_value > value:
                position, value, gradient, length = trial, new_value, new_gradient, length * 1.3
            else:
                length /= 3
        if last:
            scatter = metric.times(scale, rng.standard_normal(density.size), False)
            # Where the curvature is nearly flat, a full step can land on a cliff.
            for _ in range(20):
                if density.evaluate(position + scatter, exact=True)[0] > value - 2 * density.size:
                    position += scatter
                    break
                scatter /= 2
        density.evaluate(position, exact=True)
        density.store(position, state)


def learn(tuning: Tuning, density: Continuous, state: State, gradient: np.ndarray, acceptance: float) -> None:
    """Take in one warm-up sweep."""
    tuning.sweeps += 1
    tuning.seen += 1
    tuning.step_size *= np.exp((acceptance - _WANTED_ACCEPTANCE) * 2 / (2 + tuning.sweeps) ** 0.6)
    tuning.step_size = float(np.clip(tuning.step_size, 1e-5, 1.0))
    tuning.anchor += (state.local - tuning.anchor) / min(1 + tuning.sweeps / 4, 100)

    position = density.position_of(state)
    by_gamma = gradient[density.u] / density.spread + state.gamma / density.prior_sd**2
    latest = {
        "weights": density.likelihood.expand(state.smooth + state.local)[2],
        "log_sd": np.log(density.prior_sd),
        "gamma": state.gamma,
        "by_gamma": by_gamma,
        "stiffness": gradient[density.hyper] ** 2,
    }
    tuning.sums = {name: tuning.sums.get(name, 0) + value for name, value in latest.items()}
    if tuning.sweeps not in _REFITS:
        return
    mean = {name: total / tuning.seen for name, total in tuning.sums.items()}
    stiffness = mean["stiffness"]
    hyper_scale = np.minimum(HS / np.sqrt(stiffness + 1 / tuning.seen), 1)
    tuning.information, tuning.metric = _fit_metric(
        density.target, mean["weights"], np.exp(mean["log_sd"]), hyper_scale
    )
    tuning.pull = mean["by_gamma"] + tuning.information * mean["gamma"]
    tuning.seen, tuning.sums = 0, {}
