"""The Metropolis-Hastings step behind every birth, death and move of a free knot or a cliff.

A proposal is first screened by the working model's evidence, with the height and the coarse levels integrated out.
Most fail there, cheaply. The rest meet the true posterior, with a ratio that makes up for the screen: this is delayed
acceptance (Christen and Fox 2005).
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from .compensation import Compensation, Direction
from .likelihood import Likelihood, LocalLikelihood
from .state import State

# The likelihood's slope in the field at the rows, and the levels' pull.
Gradient = tuple[np.ndarray, np.ndarray]


class Trial(NamedTuple):
    change: np.ndarray
    gamma: np.ndarray
    broad: np.ndarray
    density: np.ndarray
    gradient: Gradient


class _Height(NamedTuple):
    """The working model's posterior for a height, and the log evidence for having the function at all."""

    mean: float = 0.0
    sd: float = 1.0
    evidence: float = 0.0


class Jumps:
    """Changes `state`'s levels and its values at the rows. The caller keeps its knots and cliffs in step.

    `precision` is the prior's for the levels' coefficients, and `scale` its standard deviation for a height.
    """

    def __init__(
        self,
        compensation: Compensation,
        likelihood: Likelihood,
        state: State,
        precision: np.ndarray,
        scale: float,
        rng: np.random.Generator,
    ) -> None:
        self.direction, self.compensation, self._likelihood = compensation.direction, compensation, likelihood
        self._state, self._scale, self.rng = state, scale, rng
        state.values["gamma"] = np.array(state.values["gamma"], float)
        self._gamma, self._precision = state.values["gamma"][: compensation.size], precision[: compensation.size]
        self._density = likelihood.log_density(state.eta)
        self._gradient: Gradient | None = None
        self._held: LocalLikelihood | None = None

    @property
    def log_posterior(self) -> float:
        """Of the data and the coarse levels."""
        return float(self._density.sum() - self._precision @ self._gamma**2 / 2)

    @property
    def gradient(self) -> Gradient:
        if self._gradient is None:
            state = self._state
            self._gradient = self._gradient_at(*state.with_field(state.broad, state.local), self._gamma)
        return self._gradient

    def standard_score(self, new: Direction) -> float:
        """The working model's estimate of a new function's height, over its standard error."""
        slope, pull = self.gradient
        return float(new.values @ slope - new.overlap @ pull) / (new.information + 1e-9) ** 0.5

    def evidence(self, new: Direction) -> float:
        """The working model's log Bayes factor for a new function."""
        return self._height(new, self.gradient, 0.0).evidence

    def _passes(self, log_ratio: float) -> bool:
        return -self.rng.standard_exponential() < log_ratio < math.inf

    def _gradient_at(self, eta: np.ndarray, by_field: np.ndarray | float, gamma: np.ndarray) -> Gradient:
        slope = self._likelihood.slope(eta)
        through = slope * by_field
        return through, self.compensation.pull(slope, through, -self._precision * gamma)

    def _height(self, along: Direction | None, gradient: Gradient, freed: float) -> _Height:
        """`freed` is what the slope gains when the function that is now there is taken out."""
        if along is None:
            return _Height()
        slope = float(along.values @ gradient[0] - along.overlap @ gradient[1]) + freed
        variance = 1 / (along.information + self._scale**-2)
        return _Height(
            slope * variance, variance**0.5, (slope * slope * variance + math.log(variance / self._scale**2)) / 2
        )

    def _prior_over_proposal(self, along: Direction | None, height: float, proposal: _Height) -> float:
        if along is None:
            return 0.0
        standard, own = (height - proposal.mean) / proposal.sd, height / self._scale
        return (standard * standard - own * own) / 2 + math.log(proposal.sd / self._scale)

    def swap(self, old: Direction | None, height: float, new: Direction | None, log_odds: float) -> float | None:
        """Propose `new`, with a fresh height, for `old` at `height`. Returns that height, or None if it is rejected.

        A birth has no `old`, and a death no `new`. `log_odds` is the ratio of the shapes' priors and proposals.
        """
        now, weights = self.gradient, self.compensation.weights
        shared = float((old.values * weights) @ new.values - old.overlap @ new.fit) if old and new else 0.0
        there = self._height(new, now, height * shared)
        here = self._height(old, now, height * old.information if old else 0.0)
        screen = log_odds + there.evidence - here.evidence
        if not self._passes(screen):
            return None

        fresh = there.mean + there.sd * self.rng.standard_normal() if new else 0.0
        parts = [(along.values * size, along.overlap * size) for along, size in ((old, -height), (new, fresh)) if along]
        trial = self.trial(*(reduce(np.add, each) for each in zip(*parts, strict=True)))
        back = self._height(old, trial.gradient, fresh * shared)
        stay = self._height(new, trial.gradient, fresh * new.information if new else 0.0)
        heights = self._prior_over_proposal(new, fresh, there) - self._prior_over_proposal(old, height, back)
        screens = min(back.evidence - stay.evidence - log_odds, 0) - min(screen, 0)
        return fresh if self.accepts(trial, log_odds + heights + screens) else None

    def trial(self, change: np.ndarray, overlap: np.ndarray) -> Trial:
        """The state with `change` added to the field, and the levels giving way to its `overlap`."""
        state, broad = self._state, self._state.broad.copy()
        gamma = self._gamma + self.compensation.shift(overlap, broad)
        eta, by_field = state.with_field(broad, state.local + change)
        return Trial(change, gamma, broad, self._likelihood.log_density(eta), self._gradient_at(eta, by_field, gamma))

    def accepts(self, trial: Trial, log_odds: float) -> bool:
        """Move to `trial`, or not. `log_odds` holds all but the ratios of the likelihood and the levels' prior."""
        gain = (trial.density - self._density).sum() - self._precision @ (trial.gamma**2 - self._gamma**2) / 2
        if accepted := self._passes(float(gain) + log_odds):
            self._state.local += trial.change
            self._held = None
            _, self._gamma[:], self._state.broad, self._density, self._gradient = trial
        return accepted

    def add(self, rows: np.ndarray, change: np.ndarray, log_odds: float) -> bool:
        """Propose to add `change` at `rows`, with the levels held: for changes too fine for them to follow."""
        if not self._likelihood.factorises:
            everywhere = np.bincount(rows, change, len(self._density))
            return self.accepts(self.trial(everywhere, np.zeros(len(self.compensation.arrays[3]))), log_odds)
        self._held = self._held or self._state.local_likelihood(self._likelihood)
        density = self._held.log_density_at(rows, local := self._state.local[rows] + change)
        if accepted := self._passes(float((density - self._density[rows]).sum()) + log_odds):
            self._state.local[rows], self._density[rows], self._gradient = local, density, None
        return accepted
