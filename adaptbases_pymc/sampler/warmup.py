"""What the sampler learns in warm-up, and then freezes. None of it changes the posterior, only the speed."""

from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from ..geometry.compiled import kernel
from .centres import update_centres
from .continuous import Continuous
from .coordinates import Coordinates, Metric
from .knots import update_knots
from .likelihood import Likelihood
from .target import State, Target

# Few rows leave the scales free to wander far from where the step was tuned, and make short steps cheap.
_FEW_ROWS, _MANY_ROWS = 200, 2000
_WANTED_ACCEPTANCE = 0.95, 0.8
_REGION_ROUNDS = 60
# PyMC 5 does not tell a step how long warm-up is, so the metric is refitted after these many sweeps.
_REFITS = (5, 12, 25, 50, 110, 240, 450, 900)
# Neighbouring functions and other levels can stand in for a coefficient, so it is less well known than its
# own curvature suggests.
_INFORMATION_SHARE = 0.6
# A coefficient joins the dense block if the data tell at least this much of what its prior does.
_LEAST_KNOWN = 0.2
# The scales travel slowest, so they are given the largest steps that the integrator will bear.
_SCALE_BOLDNESS = 2.2


@dataclass
class Tuning:
    information: np.ndarray
    pull: np.ndarray
    metric: Metric
    anchor: np.ndarray
    step_size: float = 0.4
    sweeps: int = 0
    # Sums since the metric was last fitted.
    seen: int = 0
    sums: dict[str, np.ndarray] = field(default_factory=dict)


@kernel
def _add_gram(
    pointers: np.ndarray, indices: np.ndarray, values: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    """One triangle of A'WA, for a sparse matrix A whose rows list their columns in order."""
    for row in range(len(weights)):
        columns, entries = (
            indices[pointers[row] : pointers[row + 1]],
            values[pointers[row] : pointers[row + 1]],
        )
        for a in range(len(columns)):
            line, weighted = out[columns[a]], weights[row] * entries[a]
            for b in range(a + 1):
                line[np.uint32(columns[b])] += weighted * entries[b]


def _fit_metric(
    target: Target, weights: np.ndarray, prior_sd: np.ndarray, hyper_scale: np.ndarray, nodes: np.ndarray
) -> tuple[np.ndarray, Metric]:
    """Each global coefficient's information, and a metric that is dense on beta and the best-known of them."""
    columns = len(target.X)
    diagonal = target.stencil.squares(weights)
    information = _INFORMATION_SHARE * diagonal
    spread = prior_sd / np.sqrt(1 + information * prior_sd**2)
    # Sized so that the dense product costs about as much as a pass over the rows.
    room = int(np.clip(8 * np.sqrt(len(weights)), 500, 2500))
    known = diagonal * prior_sd**2
    chosen = np.sort(np.argsort(-known, kind="stable")[: min(room, np.count_nonzero(known > _LEAST_KNOWN))])
    dense = np.concatenate([np.arange(columns), columns + chosen])
    matrix, precision = target.columns(dense), np.zeros((len(dense),) * 2)
    _add_gram(matrix.indptr, matrix.indices, matrix.data, weights, precision)
    precision[np.diag_indices_from(precision)] += np.concatenate([target.beta_sd, prior_sd[chosen]]) ** -2.0
    units = np.concatenate([np.ones(columns), spread[chosen]])
    precision *= np.outer(units, units)
    precision[np.diag_indices_from(precision)] *= 1 + 1e-9
    factor = linalg.lapack.dtrtri(linalg.cholesky(precision.T))[0] if len(units) else precision
    scale = np.concatenate([np.ones(columns), prior_sd / np.sqrt(1 + known) / spread, hyper_scale])
    return information, Metric(
        scale, dense, np.asfortranarray(factor, np.float32), units.astype(np.float32), weights, nodes
    )


def first_tuning(target: Target, likelihood: Likelihood, state: State) -> Tuning:
    """A tuning from the curvature at `state` alone."""
    zeros = np.zeros(len(state.gamma))
    density = Continuous(target, likelihood, state, zeros, zeros)
    density.position_of(state)
    hyper_scale = np.full(density.strength.stop - density.scales.start, 0.1)
    nodes = np.full(state.roughness.size, 10.0)
    _, slope, weights = likelihood.expand(state.smooth + state.local)
    information, metric = _fit_metric(target, weights, density.prior_sd, hyper_scale, nodes)
    pull = target.stencil.pullback(slope) + information * state.gamma
    return Tuning(information, pull, metric, state.local.copy())


def seek_cliffs(target: Target, likelihood: Likelihood, state: State, rng: np.random.Generator) -> None:
    """Let the regions see the data first. Once the global basis has drawn a cliff, they are slow to take it over."""
    for _ in range(_REGION_ROUNDS):
        # An anchor that follows the state is not exact, which a starting point need not be.
        update_knots(target, likelihood, state, state.local.copy(), rng)
        update_centres(target, likelihood, state, rng)


def approach(target: Target, likelihood: Likelihood, state: State, rng: np.random.Generator) -> None:
    """Climb towards the mode of the coefficients, then scatter. Far from it, trajectories are rejected."""
    for last in (False, False, True):
        tuning = first_tuning(target, likelihood, state)
        density = Continuous(target, likelihood, state, tuning.information, tuning.pull)
        space = Coordinates(density, tuning.metric, density.position_of(state))
        moving = np.arange(density.size) < density.scales.start
        z, length = np.zeros(density.size), 1.0
        value, force = space.evaluate(z, with_value=True)
        for _ in range(25):
            trial = z + length * moving * force
            new_value, new_force = space.evaluate(trial, with_value=True)
            if new_value > value:
                z, value, force, length = trial, new_value, new_force, length * 1.3
            else:
                length /= 3
        if last:
            scatter = moving * rng.standard_normal(density.size)
            # Where the curvature is nearly flat, a full step can land on a cliff.
            for _ in range(20):
                if space.evaluate(z + scatter, with_value=True)[0] > value - 2 * density.size:
                    z += scatter
                    break
                scatter /= 2
        space.evaluate(z, with_value=True)
        density.store(space.position, state)


def learn(tuning: Tuning, density: Continuous, state: State, gradient: np.ndarray, acceptance: float) -> None:
    """Take in one warm-up sweep."""
    tuning.sweeps += 1
    tuning.seen += 1
    wanted = np.interp(np.log(len(state.local)), np.log([_FEW_ROWS, _MANY_ROWS]), _WANTED_ACCEPTANCE)
    tuning.step_size *= np.exp((acceptance - wanted) * 2 / (2 + tuning.sweeps) ** 0.6)
    tuning.step_size = float(np.clip(tuning.step_size, 1e-5, 2.0))
    tuning.anchor += (state.local - tuning.anchor) / min(1 + tuning.sweeps / 4, 100)

    density.position_of(state)  # brings the prior scales back from a rejected proposal
    by_gamma = gradient[density.u] / density.spread + state.gamma / density.prior_sd**2
    # The roughness nodes' gradient without their prior; and their scale's, with the nodes stretching along.
    nodes, strength = state.roughness.ravel(), state.roughness_scale
    by_nodes = gradient[density.nodes] + nodes / strength**2
    stretch = 1 / (1 + tuning.metric.node_information * strength**2)
    by_strength = gradient[density.strength] + stretch @ (gradient[density.nodes] * nodes + 1)
    latest = {
        "weights": density.likelihood.expand(state.smooth + state.local)[2],
        "log_sd": np.log(density.prior_sd),
        "gamma": state.gamma,
        "by_gamma": by_gamma,
        "stiffness": np.append(gradient[density.scales], by_strength) ** 2,
        "nodes": by_nodes**2,
    }
    tuning.sums = {name: tuning.sums.get(name, 0) + value for name, value in latest.items()}
    if tuning.sweeps not in _REFITS:
        return
    mean = {name: total / tuning.seen for name, total in tuning.sums.items()}
    stiffness = mean["stiffness"]
    hyper_scale = np.minimum(_SCALE_BOLDNESS / np.sqrt(stiffness + 1 / tuning.seen), 1)
    tuning.information, tuning.metric = _fit_metric(
        density.target, mean["weights"], np.exp(mean["log_sd"]), hyper_scale, mean["nodes"] / _SCALE_BOLDNESS
    )
    tuning.pull = mean["by_gamma"] + tuning.information * mean["gamma"]
    tuning.seen, tuning.sums = 0, {}
