"""The moves of cliffs. One is born as a single segment, grows and shrinks at its ends, and bends between them."""

import math

import numpy as np

from ..field.cliffs import add_cliff
from ..field.free_priors import (
    CLIFF_CHANCES,
    EDGE_WIDTHS,
    LENGTH_SPREAD,
    MEDIAN_LENGTH,
    MOST_CLIFFS,
    MOST_SEGMENTS,
    SEGMENT_CHANCES,
    SEGMENT_ODDS,
    log_path_density,
    onward,
)
from .births import Births
from .cliff_bends import STEPS, propose_bend
from .features import Cliff
from .jumps import Jumps
from .sites import Sites

MOVES = ("cliff_birth", "cliff_death", "cliff_end", "cliff_bend")
_SINGLE, _WIDEST_GAP = SEGMENT_CHANCES[0], 0.7
# In a search: a traced cliff's edge, and the moves that it is given for each vertex.
_FIRST_WIDTH, _SETTLING = 0.05, 40
# A cliff can die only as one segment. So early warm-up charges this much more for each, which false ones cannot pay.
_EARLY_PRICE = 1.0


class CliffMoves:
    """Each move changes `cliffs` in place, and says whether it was accepted."""

    def __init__(self, sites: Sites, jumps: Jumps, births: Births, cliffs: list[Cliff], early: bool = False) -> None:
        self._price = early * _EARLY_PRICE
        self._sites, self._jumps, self._births, self._cliffs, self._rng = sites, jumps, births, cliffs, jumps.rng
        self._ground = sites.layout.ground
        # Growth and shrinkage must be proposed equally often.
        self._ends = [*[self.grow, self.shrink, self.move_end] * 2, self.soften, self.move_gap]
        self._bases = [cliff.basis(sites) for cliff in cliffs]

    def _pick(self, count: int) -> int:
        return int(self._rng.random() * count)

    def _log_birth_odds(self, path: np.ndarray, others: int) -> float:
        """The length and the edge's width are proposed from their priors."""
        (x, y), (east, north) = ((path[0] + path[1]) / 2).tolist(), (path[1] - path[0]).tolist()
        prior = CLIFF_CHANCES[others + 1] / CLIFF_CHANCES[others] * _SINGLE / (2 * math.pi * self._ground.box_area)
        return math.log(prior) - self._births.log_cliff_density(x, y, math.atan2(north, east))

    def _proposal(self) -> Cliff | None:
        """None where the prior rules it out."""
        x, y, heading = self._births.cliff(self._rng)
        half = self._rng.lognormal(math.log(MEDIAN_LENGTH), LENGTH_SPREAD) / 2
        east, north = half * math.cos(heading), half * math.sin(heading)
        if len(self._cliffs) == MOST_CLIFFS or not self._ground.holds_start(x - east, y - north):
            return None
        width = EDGE_WIDTHS[0] * (EDGE_WIDTHS[1] / EDGE_WIDTHS[0]) ** self._rng.random()
        return Cliff(np.array([[x - east, y - north], [x + east, y + north]]), width)

    def cliff_birth(self) -> bool:
        cliff = self._proposal()
        return cliff is not None and self._add(cliff, self._log_birth_odds(cliff.path, len(self._cliffs)))

    def plant(self, line: np.ndarray, least: float) -> bool:
        """Not exact, for a search: add a cliff along `line` and let it settle, if its evidence reaches `least`."""
        path = line[np.linspace(0, len(line) - 1, min(2 * len(line) // 3 + 1, MOST_SEGMENTS)).round().astype(int)]
        cliff = Cliff(path, _FIRST_WIDTH)
        if len(self._cliffs) == MOST_CLIFFS or not self._ground.holds_start(*path[0].tolist()):
            return False
        if self._jumps.evidence(self._jumps.direction(cliff.basis(self._sites))) < least or not self._add(cliff, 20.0):
            return False
        for _ in range(len(path)):
            self.cliff_bends(_SETTLING)
            for _ in range(3):
                self._ends[self._pick(len(self._ends))](-1)
        return True

    def _add(self, cliff: Cliff, log_odds: float) -> bool:
        basis = cliff.basis(self._sites)
        height = self._jumps.swap(None, 0.0, self._jumps.direction(basis), log_odds)
        if height is not None:
            self._cliffs.append(cliff._replace(height=height))
            self._bases.append(basis)
        return height is not None

    def cliff_death(self) -> bool:
        if not self._cliffs or len((cliff := self._cliffs[k := self._pick(len(self._cliffs))]).path) > 2:
            return False
        old, log_odds = self._jumps.direction(self._bases[k]), -self._log_birth_odds(cliff.path, len(self._cliffs) - 1)
        if accepted := self._jumps.swap(old, cliff.height, None, log_odds) is not None:
            del self._cliffs[k], self._bases[k]
        return accepted

    def cliff_end(self) -> bool:
        return self._ends[self._pick(len(self._ends))](self._pick(len(self._cliffs)))

    def _difference(self, k: int, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """What replacing the piece of path `old` by `new` adds to the basis function."""
        sites, width, change = self._sites, self._cliffs[k].width, np.zeros(len(self._sites))
        add_cliff(sites.x, sites.y, new, width, 1.0, change)
        add_cliff(sites.x, sites.y, old, width, -1.0, change)
        return change

    def _replace(self, k: int, cliff: Cliff, basis: np.ndarray, log_odds: float) -> bool:
        """With a new height, and the levels giving way."""
        jumps = self._jumps
        height = jumps.swap(jumps.direction(self._bases[k]), cliff.height, jumps.direction(basis), log_odds)
        if height is not None:
            self._cliffs[k], self._bases[k] = cliff._replace(height=height), basis
        return height is not None

    def _change_end(self, k: int, path: np.ndarray, old: np.ndarray, new: np.ndarray, log_odds: float) -> bool:
        if not self._ground.holds_start(*path[0].tolist()):
            return False
        basis = self._bases[k] + self._difference(k, old, new)
        log_odds -= self._price * (len(path) - len(self._cliffs[k].path))
        return self._replace(k, self._cliffs[k]._replace(path=path), basis, log_odds)

    def grow(self, k: int) -> bool:
        """The prior reads the same in both directions, so it can propose a segment at either end."""
        path, at_start = self._cliffs[k].path, self._rng.random() < 0.5
        if len(path) > MOST_SEGMENTS:
            return False
        before, end = path[1::-1] if at_start else path[-2:]
        vertex = onward(end[None], np.array([math.atan2(*(end - before)[::-1])]), 1, self._rng)[0]
        longer = np.concatenate([vertex, path] if at_start else [path, vertex])
        return self._change_end(k, longer, path[:0], longer[:2] if at_start else longer[-2:], math.log(SEGMENT_ODDS))

    def shrink(self, k: int) -> bool:
        path = self._cliffs[k].path
        shorter, lost = (path[1:], path[:2]) if self._rng.random() < 0.5 else (path[:-1], path[-2:])
        return len(path) > 2 and self._change_end(k, shorter, lost, path[:0], -math.log(SEGMENT_ODDS))

    def move_end(self, k: int) -> bool:
        path = self._cliffs[k].path
        end, piece = (0, slice(2)) if self._rng.random() < 0.5 else (-1, slice(-2, None))
        moved, size = path.copy(), 2 * STEPS[0] * (STEPS[1] / STEPS[0]) ** self._rng.random()
        moved[end] += size * self._rng.normal(size=2)
        return self._change_end(k, moved, path[piece], moved[piece], log_path_density(moved) - log_path_density(path))

    def soften(self, k: int) -> bool:
        cliff = self._cliffs[k]._replace(width=self._cliffs[k].width * math.exp(0.6 * self._rng.standard_normal()))
        allowed = EDGE_WIDTHS[0] <= cliff.width <= EDGE_WIDTHS[1]
        return allowed and self._replace(k, cliff, cliff.basis(self._sites), 0.0)

    def move_gap(self, k: int) -> bool:
        """Close a loop whose ends nearly meet, and open it as wide at another vertex. The ends could not walk there."""
        points = self._cliffs[k].path @ [1, 1j]
        loop, gap = points[:-1], points[-1] - points[0]
        if len(loop) < 3 or abs(gap) > _WIDEST_GAP:
            return False
        turned = np.roll(loop, -1 - self._pick(len(loop) - 1))
        turn = (turned[1] - turned[0]) / (loop[1] - loop[0])
        path = np.append(turned, turned[0] + gap * turn / abs(turn)).view(float).reshape(-1, 2)
        if not self._ground.holds_start(*path[0].tolist()):
            return False
        cliff = self._cliffs[k]._replace(path=path)
        log_odds = log_path_density(path) - log_path_density(self._cliffs[k].path)
        return self._replace(k, cliff, cliff.basis(self._sites), log_odds)

    def cliff_bends(self, count: int) -> float:
        """Makes `count` proposals, and returns the share that is accepted."""
        x, y, accepted = self._sites.x, self._sites.y, 0
        picks = self._rng.integers(len(self._cliffs), size=count).tolist()
        all_lots, all_normals = self._rng.random((count, 3)), self._rng.normal(size=(count, 2))
        for k, lots, normals in zip(picks, all_lots, all_normals, strict=True):
            old, width, height = self._cliffs[k]
            path, log_odds, rows, change = propose_bend(x, y, old, width, lots, normals)
            if path is not old and self._jumps.add(
                rows, height * change, log_odds - self._price * (len(path) - len(old))
            ):
                self._bases[k][rows] += change
                self._cliffs[k], accepted = Cliff(path, width, height), accepted + 1
        return accepted / count
