"""A Metropolis-adjusted Langevin trajectory over all coefficients and scales (Riou-Durand and Vogrinc 2022).

It is a Hamiltonian trajectory whose momentum is partly redrawn on the way. Without that the coefficients would keep
their energy, and so their size, to the end, and the scales could only creep.
"""

from dataclasses import dataclass, field

import numpy as np

from .._util.compiled import kernel
from .joint import Joint
from .likelihood import Likelihood
from .metric import Typical
from .move import REFITS, Move, Sweep
from .predictor import Predictor
from .state import State
from .transform import Coordinates

# In units of the time in which a standard normal turns by one radian.
_LENGTH, _FRICTION, _REFRESH_INTERVAL = 5.0, 0.3, 1.0
MOST_GRADIENTS = 96
# A trajectory has diverged if its energy has grown by this much, as in Stan.
_DIVERGENT = 1000.0
# The three-stage integrator of Blanes, Casas and Sanz-Serna. In thousands of dimensions it goes about twice
# as far as the leapfrog for the same number of gradients.
_B, _A = 0.11888010966548, 0.29619504261126
_KICKS, _DRIFTS = (2 * _B, 0.5 - _B, 0.5 - _B), (_A, 1 - 2 * _A, _A)
# A costly parameter's proposals in a sweep, and the ends of their log-uniform size.
_COSTLY_TRIES, _COSTLY_STEPS = 2, (0.05, 3.0)
# Few rows leave the scales free to wander far from where the step was tuned, and make short steps cheap.
_FEW_ROWS, _MANY_ROWS = 200, 2000
_WANTED_ACCEPTANCE = 0.95, 0.82
# The scales travel slowest, so they are given the largest steps that the integrator will bear.
_SCALE_BOLDNESS = 1.6
# The coefficients give way to a roughness node, so it is less well known than its own curvature suggests.
_NODE_SHARE = 0.5


@kernel
def _leap(z: np.ndarray, momentum: np.ndarray, force: np.ndarray, kick: float, drift: float) -> None:
    for i in range(len(z)):
        momentum[i] += kick * force[i]
        z[i] += drift * momentum[i]


@kernel
def _refresh(momentum: np.ndarray, force: np.ndarray, kick: float, kept: float, noise: np.ndarray) -> float:
    """End a run of steps with a `kick`, then partly redraw the momentum. Returns the kinetic energy that this adds."""
    added, share = 0.0, np.sqrt(1 - kept**2)
    for i in range(len(momentum)):
        before = momentum[i] + kick * force[i]
        momentum[i] = kept * before + share * noise[i]
        added += momentum[i] ** 2 - before**2
    return added / 2


def trajectory(space: Coordinates, state: State, step_size: float, rng: np.random.Generator) -> dict[str, float]:
    wanted = min(_LENGTH / step_size, MOST_GRADIENTS / 3) * rng.uniform(0.5, 1.5)
    steps = int(np.clip(round(_REFRESH_INTERVAL / step_size), 1, MOST_GRADIENTS // 12))
    runs = max(round(wanted / steps), 1)
    # Varied, so that a chain that strays where the density is stiff still finds its way out.
    step_size *= 1.2 - rng.random() ** 3
    kept, noise = np.exp(-_FRICTION * steps * step_size), rng.standard_normal((runs, space.size), np.float32)
    noise[:, space.costly] = 0
    z, momentum = space.here.copy(), noise[0].astype(float)
    start, force = space.evaluate(z, with_value=True)
    start -= float(momentum @ momentum) / 2
    for run in range(runs):
        if run:
            start -= _refresh(momentum, force, _B * step_size, kept, noise[run])
        for stage in range(3 * steps):
            _leap(z, momentum, force, (_KICKS[stage % 3] if stage else _B) * step_size, _DRIFTS[stage % 3] * step_size)
            end, force = space.evaluate(z, with_value=(run, stage) == (runs - 1, 3 * steps - 1))
    momentum += _B * step_size * force
    gain = end - float(momentum @ momentum) / 2 - start
    chance = float(np.exp(min(gain, 0))) if np.isfinite(gain) else 0.0
    if rng.random() < chance:
        space.accept(z, state)
    return {"accept_hamiltonian": chance, "gradients": 3 * runs * steps, "divergent": float(not gain > -_DIVERGENT)}


def move_costly(space: Coordinates, state: State, rng: np.random.Generator) -> None:
    """Random-walk Metropolis, with the coefficients following as they would in a trajectory."""
    value = space.evaluate(space.here, with_value=True)[0]
    for place in space.costly * _COSTLY_TRIES:
        z = space.here.copy()
        z[place] += rng.normal(0, _COSTLY_STEPS[0] * (_COSTLY_STEPS[1] / _COSTLY_STEPS[0]) ** rng.random())
        if (new_value := space.evaluate(z, with_value=True)[0]) - value > -rng.standard_exponential():
            space.accept(z, state)
            value = new_value


def _observe(joint: Joint) -> dict[str, np.ndarray]:
    """What the metric needs to know of the position at which `joint` has just taken the likelihood's gradient."""
    weights, fixed = joint.likelihood.expand(joint.eta)[2], joint.fixed_size
    return {
        "eta": joint.eta - joint.offset,
        "weights": weights,
        "by_field": joint.eta_by_field.copy(),
        "first_moment": weights * joint.eta_by_field,
        "second_moment": weights * joint.eta_by_field**2,
        "by_bend": joint.eta_by_bend.copy(),
        "precision": joint.precision[:fixed].copy(),
        "coefficients": joint.coefficients[:fixed].copy(),
    }


def typical_at(predictor: Predictor, likelihood: Likelihood, state: State) -> Typical:
    """From the curvature at `state` alone."""
    joint = Joint(predictor, likelihood, state)
    joint.likelihood_gradient()
    stretched = joint.scale_of[joint.tuned] >= 0
    return Typical(
        **_observe(joint),
        gradient=joint.by_coefficient[: joint.fixed_size],
        parameter_step=np.where(stretched, 1, 0.1),
        parameter_information=10.0 * stretched,
    )


def _parameter_forces(joint: Joint, typical: Typical) -> np.ndarray:
    """Each tuned parameter's gradient. A stretched one's leaves out its prior, and its scale's carries it along."""
    tuned, scale_of = joint.tuned, joint.scale_of
    gradient, stretched = joint.by_parameter[tuned], scale_of[tuned] >= 0
    values, owner = joint.parameters[tuned][stretched], scale_of[tuned][stretched]
    variance = np.exp(2 * joint.parameters[owner])
    freedom = 1 / (1 + typical.parameter_information[stretched] * variance)
    gradient += np.bincount(owner, freedom * (gradient[stretched] * values + 1), len(gradient))
    gradient[stretched] += values / variance
    return gradient


@dataclass
class StepTuning:
    """`step_size` is a running mean of the `trial_step`s. `sums` covers the sweeps `seen` since the last refit."""

    trial_step: float = 0.4
    step_size: float = 0.4
    seen: int = 0
    sums: dict[str, np.ndarray] = field(default_factory=dict)


class Hamiltonian(Move):
    """It also learns the `Typical` values, from which all moves take their working model."""

    statistics = ("accept_hamiltonian", "gradients", "divergent")

    def first_tuning(self, state: State) -> StepTuning:
        return StepTuning()

    def step(self, sweep: Sweep, tuning: StepTuning) -> dict[str, float]:
        space = Coordinates(sweep.predictor, sweep.likelihood, sweep.state, sweep.metric)
        if space.costly:
            move_costly(space, sweep.state, sweep.rng)
        found = trajectory(space, sweep.state, tuning.trial_step if sweep.warming_up else tuning.step_size, sweep.rng)
        self._last = (space, found["accept_hamiltonian"]) if sweep.warming_up else None
        return found

    def learn(self, sweep: Sweep, tuning: StepTuning) -> None:
        assert self._last is not None
        (space, acceptance), sweeps = self._last, sweep.tuning.sweeps
        wanted = np.interp(np.log(len(sweep.state.rest)), np.log([_FEW_ROWS, _MANY_ROWS]), _WANTED_ACCEPTANCE)
        change = np.exp((acceptance - wanted) * 2 / (2 + sweeps) ** 0.6)
        tuning.trial_step = float(np.clip(tuning.trial_step * change, 1e-5, 2.0))
        tuning.step_size *= (tuning.trial_step / tuning.step_size) ** (1 / (1 + sweeps / 5))

        space.evaluate(space.here, with_value=False)
        joint = space.joint
        latest = {"stiffness": _parameter_forces(joint, sweep.tuning.typical) ** 2}
        joint.likelihood_gradient()  # `evaluate` has turned it into the posterior's
        latest |= _observe(joint) | {"gradient": joint.by_coefficient[: joint.fixed_size]}
        tuning.sums = {name: tuning.sums.get(name, 0) + value for name, value in latest.items()}
        tuning.seen += 1
        if sweeps in REFITS:
            mean = {name: total / tuning.seen for name, total in tuning.sums.items()}
            stretched, stiffness = joint.scale_of[joint.tuned] >= 0, mean.pop("stiffness")
            step = np.where(stretched, 1, np.minimum(_SCALE_BOLDNESS / np.sqrt(stiffness + 1 / tuning.seen), 1))
            information = stretched * stiffness * _NODE_SHARE
            sweep.tuning.typical = Typical(**mean, parameter_step=step, parameter_information=information)
            self.reopen(tuning)

    def reopen(self, tuning: StepTuning) -> None:
        tuning.seen, tuning.sums = 0, {}
