"""What the sampler learns in warm-up, and then freezes. None of it changes the posterior, only the speed."""

from dataclasses import dataclass, field, replace

import numpy as np

from .births import Births
from .centres import update_centres
from .feature_sweep import Effort
from .field_grid import FieldGrid
from .joint import Joint
from .knots import update_knots
from .likelihood import Likelihood
from .metric import Typical
from .predictor import Predictor
from .search import seek_features
from .state import State
from .transform import Coordinates

# Few rows leave the scales free to wander far from where the step was tuned, and make short steps cheap.
_FEW_ROWS, _MANY_ROWS = 200, 2000
_WANTED_ACCEPTANCE = 0.95, 0.82
_REGION_ROUNDS = 60
# PyMC 5 does not tell a step how long warm-up is, so the metric is refitted after these many sweeps.
_REFITS = (5, 12, 30, 80, 200, 450, 900)
# Free knots and cliffs wait for a search after this many, when the dispersion has settled. Knots are then
# born eagerly until the second.
SEARCH, EAGER = _REFITS[0], 40
# The scales travel slowest, so they are given the largest steps that the integrator will bear.
_SCALE_BOLDNESS, _STRETCH_BOLDNESS = 1.6, 3.0
# The coefficients give way to a roughness node, so it is less well known than its own curvature suggests.
_NODE_SHARE = 0.5


@dataclass
class Tuning:
    """`anchor` is a running mean of the local term, and `step_size` one of the `trial_step`s that warm-up takes.

    `sums` covers the sweeps `seen` since the last refit. Free knots and cliffs have `births` and `effort`.
    """

    typical: Typical
    anchor: np.ndarray
    births: Births | None = None
    effort: Effort = field(default_factory=Effort)
    trial_step: float = 0.4
    step_size: float = 0.4
    sweeps: int = 0
    seen: int = 0
    sums: dict[str, np.ndarray] = field(default_factory=dict)
    searched: bool = False

    def reopened(self) -> "Tuning":
        """For a further warm-up, which searches again and has one refit."""
        return replace(self, sweeps=EAGER, seen=0, sums={}, searched=False)


def _observe(joint: Joint) -> dict[str, np.ndarray]:
    """What the metric needs to know of the position that `joint` holds."""
    joint.likelihood_gradient()
    weights = joint.likelihood.expand(joint.eta)[2]
    fixed = len(joint.coefficients) - (joint.local.size if joint.local else 0)
    return {
        "eta": joint.eta - joint.offset,
        "weights": weights,
        "rises": joint.rises.copy(),
        "moments": np.concatenate([weights * joint.rises, weights * joint.rises**2]),
        "sags": joint.sags.copy(),
        "swells": joint.rises * (joint.broad + joint.local_term) + (1 - joint.rises) * joint.broad.mean(),
        "bend": np.array([joint.bend]),
        "precision": joint.precision[:fixed].copy(),
        "coefficients": joint.coefficients[:fixed].copy(),
        "slope": joint.by_coefficient[:fixed].copy(),
    }


def _tuned(joint: Joint) -> np.ndarray:
    """The places of all parameters but the regions' scales."""
    return np.delete(np.arange(len(joint.parameters)), joint.parameter_spans[-1] if joint.local else [])


def first_tuning(predictor: Predictor, likelihood: Likelihood, state: State) -> Tuning:
    """A tuning from the curvature at `state` alone."""
    joint = Joint(predictor, likelihood, state)
    stretched = joint.scale_of[_tuned(joint)] >= 0
    typical = Typical(
        **_observe(joint), parameter_step=np.where(stretched, 1, 0.1), parameter_information=10.0 * stretched
    )
    return Tuning(typical, state.local.copy())


def births_over(predictor: Predictor, field: np.ndarray) -> Births:
    return Births.over(FieldGrid(predictor.sites, field), predictor.layout)


def seek_cliffs(predictor: Predictor, likelihood: Likelihood, state: State, rng: np.random.Generator) -> None:
    """Let hard-edged regions see the data first. Once the levels have drawn a cliff, they are slow to take it over."""
    for _ in range(_REGION_ROUNDS):
        # An anchor that follows the state is not exact, which a starting point need not be.
        update_knots(predictor.sites, likelihood, state, state.local.copy(), rng)
        update_centres(predictor.sites, likelihood, state, rng)


def approach(predictor: Predictor, likelihood: Likelihood, state: State, rng: np.random.Generator) -> None:
    """Climb towards the mode of the coefficients, then scatter. Far from it, trajectories are rejected."""
    for last in (False, False, True):
        metric = predictor.metric(first_tuning(predictor, likelihood, state).typical, likelihood)
        space = Coordinates(predictor, likelihood, state, metric)
        moving = np.arange(space.size) < len(metric.information)
        z, length = np.zeros(space.size), 1.0
        value, force = space.evaluate(z, with_value=True)
        for _ in range(25):
            trial = z + length * moving * force
            new_value, new_force = space.evaluate(trial, with_value=True)
            if new_value > value:
                z, value, force, length = trial, new_value, new_force, length * 1.3
            else:
                length /= 3
        if last:
            scatter = moving * rng.standard_normal(space.size)
            # Where the curvature is nearly flat, a full step can land on a cliff.
            for _ in range(20):
                if space.evaluate(z + scatter, with_value=True)[0] > value - 2 * space.size:
                    z += scatter
                    break
                scatter /= 2
        space.evaluate(z, with_value=True)
        space.joint.write(state)


def start_from_features(
    predictor: Predictor,
    likelihood: Likelihood,
    state: State,
    tuning: Tuning,
    typical: Typical,
    rng: np.random.Generator,
) -> None:
    tuning.searched = True
    if not state.features.cliffs and seek_features(predictor, likelihood, state, typical, rng):
        tuning.effort = Effort.at(state)
        approach(predictor, likelihood, state, rng)


def _parameter_forces(joint: Joint, typical: Typical) -> np.ndarray:
    """Each tuned parameter's gradient. A stretched one's leaves out its prior, and its scale's carries it along."""
    tuned, scale_of = _tuned(joint), joint.scale_of
    gradient, stretched = joint.by_parameter[tuned], scale_of[tuned] >= 0
    values, owner = joint.parameters[tuned][stretched], scale_of[tuned][stretched]
    variance = np.exp(2 * joint.parameters[owner])
    freedom = 1 / (1 + typical.parameter_information[stretched] * variance)
    gradient += np.bincount(owner, freedom * (gradient[stretched] * values + 1), len(gradient))
    gradient[stretched] += values / variance
    return gradient


def learn(tuning: Tuning, space: Coordinates, predictor: Predictor, state: State, acceptance: float) -> None:
    """Take in one warm-up sweep, which ended with a trajectory in `space`."""
    tuning.sweeps += 1
    tuning.seen += 1
    wanted = np.interp(np.log(len(state.local)), np.log([_FEW_ROWS, _MANY_ROWS]), _WANTED_ACCEPTANCE)
    change = np.exp((acceptance - wanted) * 2 / (2 + tuning.sweeps) ** 0.6)
    tuning.trial_step = float(np.clip(tuning.trial_step * change, 1e-5, 2.0))
    tuning.step_size *= (tuning.trial_step / tuning.step_size) ** (1 / (1 + tuning.sweeps / 5))
    tuning.anchor += (state.local - tuning.anchor) / min(1 + tuning.sweeps / 4, 100)

    joint = space.joint
    space.evaluate(space.here, with_value=False)
    latest = {"stiffness": _parameter_forces(joint, tuning.typical) ** 2}
    latest |= _observe(Joint(predictor, joint.likelihood, state) if joint.bent else joint)  # off the ridge
    latest["field"] = state.broad + state.local
    tuning.effort = Effort(
        *(
            old + (new - old) / min(1 + tuning.sweeps / 10, 30)
            for old, new in zip(tuning.effort, Effort.at(state), strict=True)
        )
    )
    tuning.sums = {name: tuning.sums.get(name, 0) + value for name, value in latest.items()}
    if tuning.sweeps in _REFITS:
        mean = {name: total / tuning.seen for name, total in tuning.sums.items()}
        field = mean.pop("field")
        tuning.births = births_over(predictor, field) if predictor.layout.has_features else None
        stretched, stiffness = joint.scale_of[_tuned(joint)] >= 0, mean.pop("stiffness")
        bold = np.where(np.isin(np.arange(len(stretched)), joint.scale_of), _STRETCH_BOLDNESS, _SCALE_BOLDNESS)
        step = np.where(stretched, 1, np.minimum(bold / np.sqrt(stiffness + 1 / tuning.seen), 1))
        tuning.typical = Typical(**mean, parameter_step=step, parameter_information=stretched * stiffness * _NODE_SHARE)
        tuning.seen, tuning.sums = 0, {}
