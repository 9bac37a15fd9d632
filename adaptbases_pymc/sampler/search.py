"""A search for peaks and cliffs early in warm-up. It only picks a starting point, so it need not be exact.

Fine levels that have drawn a feature hold on to it, and so do the scales that have grown to let them. So the search
does without the fine levels. It uses a Gaussian working likelihood, tempered to allow for the detail that they explain.
"""

import copy
from dataclasses import dataclass, replace

import numpy as np

from ..field.levels import split_keys
from .births import Births
from .cliff_moves import CliffMoves
from .compensation import Compensation
from .features import Features, Knot
from .field_grid import FieldGrid
from .free_knots import KnotMoves
from .jumps import Jumps
from .likelihood import Likelihood
from .metric import Typical
from .predictor import Predictor
from .sites import Sites
from .state import State

# With the features drawn, the levels' scales are expected to fall faster, by this factor a level.
_SHRINKAGE = 0.7
_PROBES, _KNOT_SEEDS, _LINES = 150, 50, 4
# What each part must add to the log posterior: about the log of its prior's volume over its posterior's.
_KNOT_PRICE, _CLIFF_PRICE, _SEGMENT_PRICE = 11.0, 12.0, 2.4
# Doubtful knots are let in, since a death is easier than a birth. A false cliff dies slowly, so cliffs must
# gain clearly, and further ones more so.
_LEAST_FOR_KNOT, _LEAST_GAIN = 5.5, 8.0
_MEDIAN_SQUARE = 0.455


@dataclass
class _Quadratic:
    """A log likelihood with the slope `first` and the curvature `weights` at `field`."""

    field: np.ndarray
    first: np.ndarray
    weights: np.ndarray
    factorises: bool = True

    def expand(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.log_density(eta), self.slope(eta), self.weights

    def log_density(self, eta: np.ndarray) -> np.ndarray:
        return (eta - self.field) * (self.first + self.slope(eta)) / 2

    def log_density_at(self, rows: np.ndarray, eta: np.ndarray) -> np.ndarray:
        return _Quadratic(self.field[rows], self.first[rows], self.weights[rows]).log_density(eta)

    def slope(self, eta: np.ndarray) -> np.ndarray:
        return self.first - self.weights * (eta - self.field)


class _Search:
    """Its states hold the coarse levels, the features and nothing else."""

    def __init__(
        self,
        sites: Sites,
        predictor: Predictor,
        likelihood: Likelihood,
        state: State,
        typical: Typical,
        rng: np.random.Generator,
    ) -> None:
        self._sites, self._layout, self._rng = sites, sites.layout, rng
        level = split_keys(self._layout.levels.keys)[0]
        usual = predictor.state_at(state.values | {"gamma": typical.coefficients[: len(level)]})
        self._working = _Quadratic(
            usual.broad + usual.local,
            # At the typical eta. The typical field beside the current intercept could be far from the data.
            likelihood.slope(typical.eta + predictor.offset) * typical.by_field,
            typical.second_moment,
        )
        self._precision = typical.precision[: len(level)] / _SHRINKAGE ** (2 * np.maximum(level - 2, 0))
        self._grid = FieldGrid(self._sites, self._working.field)
        self._births = Births.over(self._grid, self._layout)
        rest, broad, local = np.zeros((3, len(self._sites)))
        self._empty = replace(
            usual, values={"gamma": np.zeros(len(level))}, rest=rest, broad=broad, local=local, features=Features()
        )
        self._untempered = self._compensation = self._compensation_for(self._working)
        self._tempered = self._working

    def _compensation_for(self, working: _Quadratic) -> Compensation:
        weights = working.weights
        return Compensation(self._sites, weights, weights, weights, self._precision, self._empty.rule.shares)

    def _jumps(self, state: State) -> Jumps:
        """With the levels at their mode."""
        state.broad = np.zeros(len(self._sites))
        state.values["gamma"] = self._compensation.mode(self._tempered.slope(state.local), state.broad)
        return Jumps(self._compensation, self._tempered, state, self._precision, self._layout.height_scale, self._rng)

    def _temper(self, state: State) -> None:
        """So that, beside the features of `state`, a narrow knot's squared standard score is typically as by chance."""
        self._compensation, self._tempered = self._untempered, self._working
        jumps, width = self._jumps(state), 1.5 * self._layout.knot_widths[0]
        places = self._sites.xy[self._rng.integers(len(self._sites), size=_PROBES)].tolist()
        scores = [jumps.standard_score(jumps.direction(Knot(x, y, width).basis(self._sites))) for x, y in places]
        temperature = float(np.median(np.square(scores))) / _MEDIAN_SQUARE
        if temperature > 1.3:
            field, first, weights = self._working.field, self._working.first, self._working.weights
            self._tempered = _Quadratic(field, first / temperature, weights / temperature)
            self._compensation = self._compensation_for(self._tempered)

    def _score(self, state: State) -> float:
        price = _KNOT_PRICE * len(state.features.knots)
        price += sum(_CLIFF_PRICE + _SEGMENT_PRICE * (len(cliff.path) - 1) for cliff in state.features.cliffs)
        return self._jumps(state).log_posterior - price

    def _with_knots(self, state: State) -> State:
        state, failures = copy.deepcopy(state), 0
        moves = KnotMoves(self._sites, self._jumps(state), self._births, state.features.knots)
        while failures < 2 and self._layout.settings.free_knots:
            failures = 0 if moves.plant(_KNOT_SEEDS, _LEAST_FOR_KNOT) else failures + 1
        return state

    def _joined(self, knots: State, cliffs: State) -> State:
        """The cliffs, with those of the knots that still pay."""
        state = copy.deepcopy(cliffs)
        state.features.knots, state.local = list(knots.features.knots), cliffs.local + knots.local
        KnotMoves(self._sites, self._jumps(state), self._births, state.features.knots).prune(_KNOT_PRICE - 2)
        return state

    def _with_cliffs(self, state: State) -> State:
        for path in self._grid.steep_lines(_LINES * bool(self._layout.settings.cliffs)):
            trial = copy.deepcopy(state)
            moves = CliffMoves(self._sites, self._jumps(trial), self._births, trial.features.cliffs)
            if moves.plant(path, _CLIFF_PRICE / 2 + _SEGMENT_PRICE * len(path) / 3):
                gain = self._score(trial) - self._score(state)
                state = trial if gain > _LEAST_GAIN * (1 + 2 * len(state.features.cliffs)) else state
        return state

    def best(self) -> Features:
        """Knots can tile a cliff, and a cliff can circle a peak, so where there is a cliff each goes first in turn."""
        self._temper(self._empty)
        found, cliffs = self._with_knots(self._empty), self._with_cliffs(self._empty)
        if cliffs.features.cliffs:
            rivals = [cliffs, self._joined(found, cliffs), self._with_cliffs(found) if found.features.knots else found]
            if len(cliffs.features.cliffs) > 1:  # a later one may only circle a peak
                first = cliffs.features.cliffs[0]
                alone = replace(cliffs, features=Features([], [first]), local=first.height * first.basis(self._sites))
                rivals.append(self._joined(found, alone))
            found = max(rivals, key=self._score)
        if self._score(found) < self._score(self._empty):
            return Features()
        if self._tempered is not self._working:
            self._temper(found)
            found = self._with_knots(found)
        return found.features


def seek_features(
    sites: Sites, predictor: Predictor, likelihood: Likelihood, state: State, typical: Typical, rng: np.random.Generator
) -> bool:
    """Put what is found into `state` and start the levels afresh, if that is a cliff or more knots than it has."""
    features = _Search(sites, predictor, likelihood, state, typical, rng).best()
    if not (features.cliffs or len(features.knots) > len(state.features.knots)):
        return False
    scales = state.values["level_scale"]
    smaller = scales * _SHRINKAGE ** np.clip(np.arange(len(scales)) - 1, 0, 2)
    afresh = {"gamma": np.zeros_like(state.values["gamma"]), "level_scale": smaller}
    vars(state).update(vars(predictor.state_at(state.values | features.values(sites.layout, rng) | afresh)))
    return True
