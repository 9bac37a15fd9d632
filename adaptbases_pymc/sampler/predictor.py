"""A linear predictor as the sampler holds it: sites, an offset, and blocks of coefficients."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..field.regions import add_local
from .blocks import FixedBlock
from .compensation import Compensation
from .features import Features
from .jumps import Jumps
from .level_block import LevelBlock
from .likelihood import Likelihood
from .metric import Metric, Typical
from .sites import Sites
from .state import Regions, State

_KEPT_ROWS, _MOST_DOUBLINGS = 40_000, 8


class Predictor:
    """`offset` and the `others` blocks follow the order of `sites`. The field's own blocks come with its layout."""

    def __init__(self, sites: Sites, offset: np.ndarray, others: Sequence[FixedBlock]) -> None:
        self.sites, self.layout, self.offset = sites, sites.layout, offset + sum(block.base for block in others)
        self.blocks = [*([LevelBlock(sites)] if self.layout.levels.depth else []), *others]
        spread = max(self.layout.constant_spread, 1) * self.layout.settings.priors["local_scale"].quantile(0.75)
        light = self.layout.edge_width and not self.layout.has_features
        self._local_variance = (spread**2 if light else np.inf) / max(self.layout.partition.regions, 1)
        self._metrics: dict[tuple[bytes, int], Metric] = {}

    def metric(self, typical: Typical, likelihood: Likelihood) -> Metric:
        """A chain carries only `typical` from one process to the next, so the last few answers are kept.

        A dispersion can change the data's weight manyfold. The metric may follow it, since no trajectory moves it.
        """
        ratio = likelihood.expand(typical.eta + self.offset)[2].sum() / (typical.weights.sum() or 1)
        doublings = int(np.clip(np.round(np.log2(ratio)), -2, _MOST_DOUBLINGS)) if ratio > 0 else 0
        key, room = (typical.fingerprint, doublings), int(np.clip(_KEPT_ROWS // len(self.sites), 2, 16))
        metric = self._metrics.pop(key, None)
        self._metrics = dict(list(self._metrics.items())[1 - room :])
        if metric is None:
            scaled = replace(
                typical, weights=typical.weights * 2.0**doublings, moments=typical.moments * 2.0**doublings
            )
            metric = Metric(self.blocks, scaled, self._local_variance)
        self._metrics[key] = metric
        return metric

    def jumps(self, metric: Metric, likelihood: Likelihood, state: State, rng: np.random.Generator) -> Jumps:
        """For the free knots and cliffs, under the working model of `metric`."""
        levels, typical = self.blocks[0], metric.typical
        if metric.compensation is None:
            first, second = np.split(typical.moments, 2)
            metric.compensation = Compensation(self.sites, typical.weights, first, second, typical.precision)
        levels.fill_precision(levels.read(state)[1], precision := np.empty(levels.size))
        return Jumps(metric.compensation, likelihood, state, precision, self.layout.height_scale, rng)

    def state_at(self, values: Mapping[str, np.ndarray]) -> State:
        """`values` holds each variable by its role."""
        sites, regions = self.sites, Regions.read(self.layout, values)
        features = Features.read(self.layout, values)
        state = State(dict(values), regions, sites.pairs(regions.centres), features, self.offset.copy())
        state.broad, state.local = np.zeros(len(sites)), features.at(sites)
        for block in self.blocks:
            block.add_product(block.read(state)[0], state.broad if block.in_field else state.rest)
        if self.layout.partition.regions:
            add_local(sites.x, sites.y, state.pairs, regions.bumps(self.layout), state.local)
        return state
