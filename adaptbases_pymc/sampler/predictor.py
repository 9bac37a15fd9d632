"""A linear predictor as the sampler holds it: an offset, blocks of coefficients, and perhaps a local term."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..field.bend import BendRule
from .blocks import FixedBlock, LocalTerm, slices
from .likelihood import Likelihood
from .metric import Metric, Typical
from .state import State

_KEPT_ROWS, _MOST_DOUBLINGS = 40_000, 8


class Predictor:
    """`rule` is for the bend, if the state has one."""

    def __init__(
        self, offset: np.ndarray, parts: Sequence[FixedBlock | LocalTerm], rule: BendRule | None = None
    ) -> None:
        self.blocks = [part for part in parts if isinstance(part, FixedBlock)]
        self.local = next((part for part in parts if isinstance(part, LocalTerm)), None)
        self.offset = offset + sum(block.base for block in self.blocks)
        self.rule = rule or BendRule.over(np.ones(len(offset)))
        self._metrics: dict[tuple[bytes, int], Metric] = {}

    def metric(self, typical: Typical, likelihood: Likelihood) -> Metric:
        """A chain carries only `typical` from one process to the next, so the last few answers are kept.

        A dispersion can change the data's weight manyfold. The metric may follow it, since no trajectory moves it.
        """
        ratio = likelihood.expand(typical.eta + self.offset)[2].sum() / (typical.usual_weight or 1)
        doublings = int(np.clip(np.round(np.log2(ratio)), -2, _MOST_DOUBLINGS)) if ratio > 0 else 0
        key, room = (typical.fingerprint, doublings), int(np.clip(_KEPT_ROWS // len(self.offset), 2, 16))
        metric = self._metrics.pop(key, None)
        self._metrics = dict(list(self._metrics.items())[1 - room :])
        variance = self.local.variance if self.local else 0.0
        self._latest = metric or Metric(self.blocks, typical.weighted(2.0**doublings), variance, self.rule.shares)
        self._metrics[key] = self._latest
        return self._latest

    def state_at(self, values: Mapping[str, np.ndarray]) -> State:
        state = State(dict(values), self.rule, *np.zeros((3, len(self.offset))))
        self.add_up(state, [block.read(state)[0] for block in self.blocks])
        if self.local:
            self.local.restore(state)
        return state

    def add_up(self, state: State, coefficients: Sequence[np.ndarray]) -> None:
        """Fill in what the fixed blocks add at each row."""
        state.rest, state.broad = self.offset.copy(), np.zeros(len(self.offset))
        for block, own in zip(self.blocks, coefficients, strict=False):
            block.add_product(own, state.broad if block.in_field else state.rest)

    def variables(self, state: State, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return state.values | (self.local.values(state, rng) if self.local else {})

    def rounded(self, state: State) -> dict[str, np.ndarray]:
        """The largest variables as they are stored. It follows a sweep."""
        found: dict[str, np.ndarray] = {}
        for block, span in zip(self.blocks, slices([block.size for block in self.blocks]), strict=True):
            found |= block.rounded(state, self._latest.curvature[span])
        return found
