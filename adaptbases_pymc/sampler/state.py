"""Where a chain is: the model's variables, and what follows from them at each row."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..field.bend import Bend, BendRule
from ..field.layout import CONSTANT_SPREAD, Layout
from ..field.regions import Bumps, Pairs
from .features import Features
from .likelihood import Likelihood, LocalLikelihood

SEEDS, BEND = 2**31 - 1, "bend"


class Regions(NamedTuple):
    """The local term's variables, which the moves change in place.

    `coefficients` is (region, 1 + slot): the constant over its spread, then one for each of `counts` knots.
    """

    centres: np.ndarray
    knots: np.ndarray
    counts: np.ndarray
    coefficients: np.ndarray
    bandwidth: np.ndarray
    scale: np.ndarray

    @classmethod
    def read(cls, layout: Layout, values: Mapping[str, np.ndarray]) -> "Regions":
        count = layout.partition.regions

        def take(role: str, *shape_if_absent: int) -> np.ndarray:
            return np.array(values[role] if count and role in values else np.zeros(shape_if_absent), float, order="C")

        knots = take("knots", count, layout.slots).astype(np.int64)
        coefficients = np.column_stack([take("constant", count) / CONSTANT_SPREAD, take("delta", *knots.shape)])
        scales = take("bandwidth", 0), take("local_scale", 0)
        return cls(take("centres", count, 2), knots, (knots >= 0).sum(axis=1), coefficients, *scales)

    def values(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """As random variables, whose shapes are fixed. Knots ascend, and are padded with -1.

        An empty slot's coefficient does not enter the field, so it is drawn afresh from its prior.
        """
        in_use = np.arange(self.knots.shape[1]) < self.counts[:, None]
        order = np.argsort(np.where(in_use, self.knots, np.iinfo(np.int64).max), axis=1, kind="stable")
        region = np.arange(len(order))[:, None]
        spare = rng.standard_normal(in_use.shape) * self.scale[:, None]
        return {
            "centres": self.centres,
            "knots": np.where(in_use, self.knots[region, order], -1),
            "constant": self.coefficients[:, 0] * CONSTANT_SPREAD,
            "delta": np.where(in_use, self.coefficients[region, order + 1], spare),
            "bandwidth": self.bandwidth,
            "local_scale": self.scale,
        }

    def bumps(self, layout: Layout) -> Bumps:
        knot_xy, delta = layout.partition.knot_positions(self.knots, self.centres), self.coefficients[:, 1:].copy()
        constant = layout.constant_spread * self.coefficients[:, 0]
        return Bumps(layout.basis, knot_xy, self.counts, self.bandwidth, delta, constant)


@dataclass
class State:
    """`values` holds every variable, though those of `regions` and `features` may be out of date.

    The rest is derived. The main field is `broad` + `local`, before any bend, and `rest` is all else in eta.
    """

    values: dict[str, np.ndarray]
    rule: BendRule
    rest: np.ndarray
    broad: np.ndarray
    local: np.ndarray
    features: Features = field(default_factory=Features)
    regions: Regions = field(init=False, repr=False)
    pairs: Pairs = field(init=False, repr=False)

    @property
    def bend(self) -> Bend:
        return Bend(float(self.values.get(BEND, 0.0)), self.rule.ceiling)

    @property
    def knee(self) -> float:
        return float(self.rule.shares.dot(self.broad))

    @property
    def eta(self) -> np.ndarray:
        return self.with_field(self.broad, self.local)[0]

    def with_field(self, broad: np.ndarray, local: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        """eta with another field, and its derivative in that."""
        return self.bend.apply(self.rest, broad + local, self.rule.shares.dot(broad))

    def local_likelihood(self, likelihood: Likelihood) -> LocalLikelihood:
        return LocalLikelihood(likelihood, self.rest, self.broad, self.knee, self.bend)
