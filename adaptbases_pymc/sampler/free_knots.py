"""Birth, death and move of free knots: Gaussian bases, each with a place, a width and a height of its own."""

import math

import numpy as np

from ..field.free_priors import KNOT_CHANCES, MOST_KNOTS, geometric
from .births import Births
from .compensation import Direction
from .features import Knot
from .jumps import Jumps
from .newton import draw_step, expand_about, log_step_density, newton_step
from .sites import Sites

MOVES = ("birth", "death", "move")
# A step in place, in widths, and in log width is log-uniform between these.
_STEPS, _NEWTON_SHARE = (0.15, 0.8), 0.75
# Several faint peaks may be likely together though each is unlikely alone, so early warm-up expects more knots.
_EAGER_CHANCES = geometric(0.75, MOST_KNOTS)


class KnotMoves:
    """Each move changes `knots` in place, and says whether it was accepted."""

    def __init__(self, sites: Sites, jumps: Jumps, births: Births, knots: list[Knot], eager: bool = False) -> None:
        self._chances = _EAGER_CHANCES if eager else KNOT_CHANCES
        self._sites, self._jumps, self._births, self._knots, self._rng = sites, jumps, births, knots, jumps.rng
        self._ground, (self._narrow, self._wide) = sites.layout.ground, sites.layout.knot_widths
        self._log_area = math.log(self._ground.knot_area)
        self._known: dict[tuple[float, ...], Direction] = {}

    def _direction(self, knot: Knot) -> Direction:
        return self._known.get(knot[:3]) or self._jumps.direction(knot.basis(self._sites))

    def _chosen(self) -> tuple[int, Knot, Direction]:
        knot = self._knots[place := int(self._rng.random() * len(self._knots))]
        self._known[knot[:3]] = direction = self._direction(knot)
        return place, knot, direction

    def _log_birth_odds(self, knot: Knot, others: int) -> float:
        quantile = math.log(knot.width / self._narrow) / math.log(self._wide / self._narrow)
        prior = math.log(self._chances[others + 1] / self._chances[others]) - self._log_area
        return prior - self._births.log_knot_density(quantile, knot.x, knot.y)

    def birth(self) -> bool:
        if len(self._knots) == MOST_KNOTS:
            return False
        return self._add(knot := self._proposal(), self._log_birth_odds(knot, len(self._knots)))

    def _proposal(self) -> Knot:
        quantile, x, y = self._births.knot(self._rng)
        return Knot(x, y, self._narrow * (self._wide / self._narrow) ** quantile)

    def plant(self, tries: int, least: float) -> bool:
        """Not exact, for a search: climb from the best of some proposals, and add it if its evidence is enough."""

        def worth(knot: Knot | None) -> float:
            return self._jumps.evidence(self._direction(knot)) if knot else -math.inf

        best = max((self._proposal() for _ in range(tries)), key=worth)
        for _ in range(3):
            best = max([best, *(self._near(best) for _ in range(6))], key=worth) or best
        if len(self._knots) >= MOST_KNOTS // 2 or worth(best) < least or not self._add(best, 20.0):
            return False
        for _ in range(len(self._knots)):
            self.move()
        return True

    def prune(self, least: float) -> None:
        """Not exact, for a search: drop the knots whose evidence, beside the other features, is below `least`."""
        for _ in range(2):
            for knot in list(self._knots):
                if self._jumps.swap(self._direction(knot), knot.height, None, least) is not None:
                    self._knots.remove(knot)
            for _ in range(2 * len(self._knots)):
                self.move()

    def _add(self, knot: Knot, log_odds: float) -> bool:
        height = self._jumps.swap(None, 0.0, new := self._direction(knot), log_odds)
        if height is not None:
            self._knots.append(knot._replace(height=height))
            self._known[knot[:3]] = new
        return height is not None

    def death(self) -> bool:
        if not self._knots:
            return False
        place, knot, old = self._chosen()
        log_odds = -self._log_birth_odds(knot, len(self._knots) - 1)
        if accepted := self._jumps.swap(old, knot.height, None, log_odds) is not None:
            del self._knots[place], self._known[knot[:3]]
        return accepted

    def _near(self, knot: Knot) -> Knot | None:
        """None where the prior rules the step out."""
        size = _STEPS[0] * (_STEPS[1] / _STEPS[0]) ** self._rng.random()
        east, north, wider = (size * self._rng.standard_normal(3)).tolist()
        # In the geometric mean of the two widths, which makes the proposal symmetric.
        reach = knot.width * math.exp(wider / 2)
        moved = Knot(knot.x + reach * east, knot.y + reach * north, knot.width * math.exp(wider))
        return moved if self._narrow <= moved.width <= self._wide and self._ground.holds_knot(*moved[:2]) else None

    def move(self) -> bool:
        """Mostly by Newton's method, which suits a knot that the data hold, and otherwise by a random walk."""
        return self._glide() if self._rng.random() < _NEWTON_SHARE else self._wander()

    def _glide(self) -> bool:
        jumps, xy, scale = self._jumps, self._sites.xy, self._sites.layout.height_scale
        knot = self._knots[place := int(self._rng.random() * len(self._knots))]
        here, basis = np.array([knot.x, knot.y, math.log(knot.width), knot.height]), knot.basis(self._sites)
        about, share = expand_about(here, basis, xy, *jumps.compensation.arrays), 0.15 ** self._rng.random() ** 2
        forth = newton_step(here, *about, *jumps.gradient, scale)
        step = draw_step(*forth, share, self._rng.standard_normal(4))
        x, y, log_width, height = (there := here + step).tolist()
        if not (math.log(self._narrow) <= log_width <= math.log(self._wide) and self._ground.holds_knot(x, y)):
            return False
        moved = Knot(x, y, math.exp(log_width), height)
        new_basis = moved.basis(self._sites)
        new_about = expand_about(there, new_basis, xy, *jumps.compensation.arrays)
        overlap = height * new_about[2][3] - knot.height * about[2][3]
        trial = jumps.trial(height * new_basis - knot.height * basis, overlap)
        back = newton_step(there, *new_about, *trial.gradient, scale)
        log_odds = log_step_density(*back, share, -step) - log_step_density(*forth, share, step)
        if accepted := jumps.accepts(trial, log_odds + (knot.height**2 - height**2) / (2 * scale**2)):
            self._knots[place] = moved
            self._known.pop(knot[:3], None)
        return accepted

    def _wander(self) -> bool:
        place, knot, old = self._chosen()
        if not (moved := self._near(knot)):
            return False
        height = self._jumps.swap(old, knot.height, new := self._direction(moved), 0.0)
        if height is not None:
            del self._known[knot[:3]]
            self._knots[place], self._known[moved[:3]] = moved._replace(height=height), new
        return height is not None
