"""The moves of the free knots and the cliffs, and how much effort each is given."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from . import cliff_moves, free_knots
from .births import Births
from .climb import climb
from .compensation import Compensation
from .field_grid import FieldGrid
from .jumps import Jumps
from .level_block import LevelBlock
from .likelihood import Likelihood
from .metric import Metric
from .move import EARLY, REFITS, Move, Sweep
from .search import seek_features
from .sites import Sites
from .state import State

# Proposals in a round: a base number, and more for each knot or segment.
_KNOT_JUMPS, _KNOT_MOVES, _CLIFF_JUMPS, _CLIFF_ENDS, _CLIFF_BENDS = (5, 2), 2, 2, (10, 0.6), (8, 14)
# Below this many knots and segments, only this share of the rounds is made.
_SLIGHT, _SLIGHT_SHARE = 0.7, 0.5


@dataclass
class FeatureTuning:
    """`knots` and `segments` are typical numbers: a move may not be repeated by a count that it changes.

    `field` is the field's sum over the sweeps `seen` since the last refit.
    """

    births: Births | None = None
    knots: float = 0.0
    segments: float = 0.0
    field: np.ndarray | float = 0.0
    seen: int = 0
    searched: bool = False

    def follow(self, state: State, share: float) -> None:
        self.knots += share * (len(state.features.knots) - self.knots)
        self.segments += share * (sum(len(cliff.path) - 1 for cliff in state.features.cliffs) - self.segments)


class FeatureMoves(Move):
    def __init__(self, sites: Sites, levels: LevelBlock) -> None:
        self.sites, self._levels, settings = sites, levels, sites.layout.settings
        self._moves = [*free_knots.MOVES * bool(settings.free_knots), *cliff_moves.MOVES * bool(settings.cliffs)]
        self.statistics = tuple(f"accept_{move}" for move in self._moves)

    def first_tuning(self, state: State) -> FeatureTuning:
        return FeatureTuning()

    def births(self, field: np.ndarray) -> Births:
        return Births.over(FieldGrid(self.sites, field), self.sites.layout)

    def jumps(self, metric: Metric, likelihood: Likelihood, state: State, rng: np.random.Generator) -> Jumps:
        """Under the working model of `metric`."""
        typical, levels = metric.typical, self._levels
        if metric.compensation is None:
            moments = typical.weights, typical.first_moment, typical.second_moment
            metric.compensation = Compensation(self.sites, *moments, typical.precision, state.rule.shares)
        levels.fill_precision(levels.read(state)[1], precision := np.empty(levels.size))
        return Jumps(metric.compensation, likelihood, state, precision, self.sites.layout.height_scale, rng)

    def step(self, sweep: Sweep, tuning: FeatureTuning) -> dict[str, float]:
        """Each move's share of accepted proposals. In warm-up they wait for a search, after the first refit."""
        predictor, likelihood, state, rng = sweep.predictor, sweep.likelihood, sweep.state, sweep.rng
        if sweep.warming_up and sweep.tuning.sweeps < REFITS[0]:
            return {}
        if sweep.warming_up and not tuning.searched:
            tuning.searched, typical = True, sweep.metric.typical
            if not state.features.cliffs and seek_features(self.sites, predictor, likelihood, state, typical, rng):
                tuning.follow(state, 1.0)
                climb(predictor, likelihood, state, rng)
        early = sweep.warming_up and sweep.tuning.sweeps < EARLY
        # Whether a round is skipped must not depend on the features that there are now.
        if not early and tuning.knots + tuning.segments < _SLIGHT and rng.random() > _SLIGHT_SHARE:
            return {}
        births = tuning.births = tuning.births or self.births(state.broad + state.local)
        jumps, settings = self.jumps(sweep.metric, likelihood, state, rng), self.sites.layout.settings
        tried, accepted = Counter[str](), defaultdict[str, float](float)

        def repeat(count: float, *moves: Callable[[], bool]) -> None:
            for choice in rng.integers(len(moves), size=round(count)).tolist():
                tried[moves[choice].__name__] += 1
                accepted[moves[choice].__name__] += moves[choice]()

        if settings.cliffs:
            cliffs = cliff_moves.CliffMoves(self.sites, jumps, births, state.features.cliffs, early)
            repeat(_CLIFF_JUMPS, cliffs.cliff_birth, cliffs.cliff_death)
            if state.features.cliffs:
                repeat(_CLIFF_ENDS[0] + _CLIFF_ENDS[1] * tuning.segments, cliffs.cliff_end)
                accepted["cliff_bend"] = cliffs.cliff_bends(round(_CLIFF_BENDS[0] + _CLIFF_BENDS[1] * tuning.segments))
        if settings.free_knots:
            knots = free_knots.KnotMoves(self.sites, jumps, births, state.features.knots, early)
            repeat(_KNOT_JUMPS[0] + _KNOT_JUMPS[1] * tuning.knots, knots.birth, knots.death)
            repeat(_KNOT_MOVES * len(state.features.knots), knots.move)
        return {f"accept_{move}": accepted[move] / max(tried[move], 1) for move in self._moves}

    def learn(self, sweep: Sweep, tuning: FeatureTuning) -> None:
        tuning.follow(sweep.state, 1 / min(1 + sweep.tuning.sweeps / 10, 30))
        tuning.field, tuning.seen = tuning.field + sweep.state.broad + sweep.state.local, tuning.seen + 1
        if sweep.tuning.sweeps in REFITS:
            tuning.births, tuning.field, tuning.seen = self.births(np.asarray(tuning.field) / tuning.seen), 0.0, 0

    def reopen(self, tuning: FeatureTuning) -> None:
        tuning.field, tuning.seen, tuning.searched = 0.0, 0, False
