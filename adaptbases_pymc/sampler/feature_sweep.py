"""One round of moves for the free knots and the cliffs."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import NamedTuple

from ..field.layout import Layout
from . import cliff_moves, free_knots
from .births import Births
from .jumps import Jumps
from .sites import Sites
from .state import State

# Proposals in a round: a base number, and more for each knot or segment.
_KNOT_JUMPS, _KNOT_MOVES, _CLIFF_JUMPS, _CLIFF_ENDS, _CLIFF_BENDS = (5, 2), 2, 2, (4, 0.6), (8, 14)
_SLIGHT = 0.7


class Effort(NamedTuple):
    """The typical numbers of knots and of cliffs' segments. A move may not be repeated by a count that it changes."""

    knots: float = 0.0
    segments: float = 0.0

    @property
    def is_slight(self) -> bool:
        """Whether warm-up saw next to nothing, so that fewer rounds will do."""
        return self.knots + self.segments < _SLIGHT

    @classmethod
    def at(cls, state: State) -> "Effort":
        return cls(len(state.features.knots), sum(len(cliff.path) - 1 for cliff in state.features.cliffs))


def feature_moves(layout: Layout) -> list[str]:
    return [*free_knots.MOVES * bool(layout.settings.free_knots), *cliff_moves.MOVES * bool(layout.settings.cliffs)]


def update_features(
    sites: Sites, jumps: Jumps, state: State, births: Births, effort: Effort, eager: bool
) -> dict[str, float]:
    """Returns each move's share of accepted proposals. An `eager` round is not exact, and is for early warm-up."""
    tried, accepted = Counter[str](), defaultdict[str, float](float)

    def repeat(count: float, *moves: Callable[[], bool]) -> None:
        for choice in jumps.rng.integers(len(moves), size=round(count)).tolist():
            tried[moves[choice].__name__] += 1
            accepted[moves[choice].__name__] += moves[choice]()

    if sites.layout.settings.cliffs:
        cliffs = cliff_moves.CliffMoves(sites, jumps, births, state.features.cliffs)
        repeat(_CLIFF_JUMPS, cliffs.cliff_birth, cliffs.cliff_death)
        if state.features.cliffs:
            repeat(_CLIFF_ENDS[0] + _CLIFF_ENDS[1] * effort.segments, cliffs.cliff_end)
            accepted["cliff_bend"] = cliffs.cliff_bends(round(_CLIFF_BENDS[0] + _CLIFF_BENDS[1] * effort.segments))
    if sites.layout.settings.free_knots:
        knots = free_knots.KnotMoves(sites, jumps, births, state.features.knots, eager)
        repeat(_KNOT_JUMPS[0] + _KNOT_JUMPS[1] * effort.knots, knots.birth, knots.death)
        repeat(_KNOT_MOVES * len(state.features.knots), knots.move)
    return {f"accept_{move}": accepted[move] / max(tried[move], 1) for move in feature_moves(sites.layout)}
