"""A chain's starting point, and one sweep through every move."""

import numpy as np

from ..geometry import roughness
from ..layout import Layout
from . import centres, knots, warmup
from .continuous import Continuous
from .hamiltonian import update_coefficients
from .likelihood import Likelihood
from .target import State, Target


def moves_for(layout: Layout) -> list[str]:
    """The names of a sweep's statistics."""
    moves = ["hamiltonian"]
    if layout.partition.regions:
        moves += [*knots.MOVES, "region", *(centres.MOVES if layout.partition.moving else ())]
    return [*(f"accept_{move}" for move in moves), "gradients"]


def starting_state(layout: Layout, beta: np.ndarray, rng: np.random.Generator | None = None) -> State:
    """A flat field with one knot a region. With `rng`, the scales and centres differ from chain to chain."""
    settings, partition = layout.settings, layout.partition
    regions, rough = partition.regions, int(settings.roughness)

    def start(role: str, wishes: np.ndarray) -> np.ndarray:
        wishes = wishes * (rng.uniform(0.7, 1.4, len(wishes)) if rng else 1)
        return np.array([settings.priors[role].start(wish) for wish in wishes])

    knots = np.full((regions, layout.slots), -1)
    knots[:, 0] = partition.sizes // 2
    return State(
        beta=beta,
        gamma=np.zeros(len(layout.levels.keys)),
        level_scale=start("level_scale", 0.4 * 0.8 ** np.arange(layout.scale_count)),
        roughness=np.zeros((rough * roughness.NODES,) * 2),
        roughness_scale=start("roughness", np.full(rough, 0.3)),
        centres=partition.random_centres(rng or np.random.default_rng(0), regions),
        knots=knots,
        counts=np.ones(regions, np.int64),
        coefficients=np.zeros((regions, layout.slots + 1)),
        bandwidth=start("bandwidth", np.full(regions, 2.0)),
        local_scale=start("local_scale", np.full(regions, 0.3)),
    )


def sweep(
    target: Target,
    likelihood: Likelihood,
    state: State,
    tuning: warmup.Tuning | None,
    rng: np.random.Generator,
    warming_up: bool,
) -> tuple[warmup.Tuning, dict[str, float]]:
    """Advance `state` in place. `tuning` is None at a chain's first sweep."""
    statistics: dict[str, float] = {}
    partition = target.layout.partition
    with np.errstate(all="ignore"):  # a proposal may overflow, and is then rejected
        if tuning is None:
            if warming_up:
                if partition.regions and partition.moving:
                    warmup.seek_cliffs(target, likelihood, state, rng)
                warmup.approach(target, likelihood, state, rng)
            tuning = warmup.first_tuning(target, likelihood, state)
        if partition.regions:
            if not target.constant:
                # The moves still count the idle constant among a region's coefficients, so it must follow its prior.
                state.coefficients[:, 0] = state.local_scale * rng.standard_normal(partition.regions)
            statistics |= knots.update_knots(target, likelihood, state, tuning.anchor, rng)
            if partition.moving:
                statistics |= centres.update_centres(target, likelihood, state, rng)
        density = Continuous(target, likelihood, state, tuning.information, tuning.pull)
        statistics["hamiltonian"], gradients, gradient = update_coefficients(
            density, state, tuning.metric, tuning.step_size, rng
        )
        if warming_up:
            warmup.learn(tuning, density, state, gradient, statistics["hamiltonian"])
    return tuning, {f"accept_{move}": rate for move, rate in statistics.items()} | {"gradients": gradients}
