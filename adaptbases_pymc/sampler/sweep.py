"""A chain's starting point, and one sweep through every move."""

import numpy as np

from ..field.layout import Layout
from ..field.roughness import NODES
from . import centres, knots, warmup
from .feature_sweep import feature_moves, update_features
from .features import Features
from .hamiltonian import update_coefficients
from .likelihood import Likelihood
from .metric import Metric
from .predictor import Predictor
from .state import SEEDS, Regions, State
from .transform import Coordinates


def moves_for(layout: Layout) -> list[str]:
    """The names of a sweep's statistics."""
    moves = ["hamiltonian", *feature_moves(layout)]
    if layout.partition.regions:
        moves += [*knots.MOVES, "region", *(centres.MOVES if layout.partition.moving else ())]
    return [*(f"accept_{move}" for move in moves), "gradients", "divergent"]


def starting_values(layout: Layout, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """By role, a flat field, with one knot in each of any regions. Scales and centres differ between chains."""
    partition, count = layout.partition, layout.partition.regions

    def start(role: str, wishes: np.ndarray) -> np.ndarray:
        return np.array([layout.settings.priors[role].start(wish * rng.uniform(0.7, 1.4)) for wish in wishes])

    knots = np.full((count, layout.slots), -1)
    knots[:, 0] = partition.sizes // 2
    regions = Regions(
        centres=partition.random_centres(rng, count),
        knots=knots,
        counts=np.ones(count, np.int64),
        coefficients=np.zeros((count, layout.slots + 1)),
        bandwidth=start("bandwidth", np.full(count, 2.0)),
        scale=start("local_scale", np.full(count, 0.03 if layout.edge_width else 0.3)),
    )
    bend = {"bend": np.asarray(rng.uniform(0.1, 0.4))} if layout.settings.bend else {}
    return (
        (regions.values(rng) if count else Features().values(layout, rng))
        | bend
        | {
            "gamma": np.zeros(len(layout.levels.keys)),
            "level_scale": start("level_scale", 0.4 * 0.8 ** np.arange(layout.scale_count)),
            "roughness": np.zeros((NODES, NODES)),
            "roughness_scale": start("roughness", np.full(1, 0.3)).reshape(()),
            "seed": np.asarray(rng.integers(SEEDS)),
        }
    )


def _move_features(
    predictor: Predictor,
    likelihood: Likelihood,
    state: State,
    tuning: warmup.Tuning,
    metric: Metric,
    rng: np.random.Generator,
    warming_up: bool,
) -> dict[str, float]:
    if warming_up and tuning.sweeps < warmup.SEARCH:
        return {}
    if warming_up and not tuning.searched:
        warmup.start_from_features(predictor, likelihood, state, tuning, metric.typical, rng)
    eager = warming_up and tuning.sweeps < warmup.EAGER
    # Whether a round is skipped must not depend on the features that there are now.
    if not eager and tuning.effort.is_slight and rng.random() < 0.5:
        return {}
    tuning.births = tuning.births or warmup.births_over(predictor, state.broad + state.local)
    jumps = predictor.jumps(metric, likelihood, state, rng)
    return update_features(predictor.sites, jumps, state, tuning.births, tuning.effort, eager)


def sweep(
    predictor: Predictor,
    likelihood: Likelihood,
    state: State,
    tuning: warmup.Tuning | None,
    rng: np.random.Generator,
    warming_up: bool,
) -> tuple[warmup.Tuning, dict[str, float]]:
    """Advance `state` in place. `tuning` is None at a chain's first sweep."""
    statistics: dict[str, float] = {}
    layout, partition = predictor.layout, predictor.layout.partition
    with np.errstate(all="ignore"):  # a proposal may overflow, and is then rejected
        if tuning is None:
            if warming_up:
                if partition.regions and partition.moving and not layout.edge_width:
                    warmup.seek_cliffs(predictor, likelihood, state, rng)
                warmup.approach(predictor, likelihood, state, rng)
            tuning = warmup.first_tuning(predictor, likelihood, state)
        if partition.regions:
            statistics |= knots.update_knots(predictor.sites, likelihood, state, tuning.anchor, rng)
            if partition.moving:
                statistics |= centres.update_centres(predictor.sites, likelihood, state, rng)
        metric = predictor.metric(tuning.typical, likelihood)
        if layout.has_features:
            statistics |= _move_features(predictor, likelihood, state, tuning, metric, rng, warming_up)
        space = Coordinates(predictor, likelihood, state, metric)
        statistics |= update_coefficients(space, state, tuning.trial_step if warming_up else tuning.step_size, rng)
        if warming_up:
            warmup.learn(tuning, space, predictor, state, statistics["accept_hamiltonian"])
    return tuning, statistics
