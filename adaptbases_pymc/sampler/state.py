"""Where a chain is: the model's variables, and what follows from them at each row."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..field.bend import add_bent
from ..field.layout import CONSTANT_SPREAD, Layout
from ..field.regions import Bumps, Pairs
from .features import Features
from .likelihood import Likelihood, LocalLikelihood

SEEDS = 2**31 - 1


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


def bent(rest: np.ndarray, broad: np.ndarray, local: np.ndarray, bend: float) -> tuple[np.ndarray, np.ndarray | float]:
    """eta from its parts, and its slope in the bent ones."""
    if not bend:
        return rest + broad + local, 1.0
    eta, (sags, rises) = rest.copy(), np.empty((2, len(rest)))
    add_bent(broad + local, broad.sum() / len(broad), bend, eta, sags, rises)
    return eta, rises


def _no_rows() -> np.ndarray:
    return np.empty(0)


@dataclass
class State:
    """`values` holds, by role, every variable but those of `regions` and `features`.

    The rest is derived by `Predictor.state_at`. The field is `broad` + `local`, and `rest` is all else in eta.
    """

    values: dict[str, np.ndarray]
    regions: Regions
    pairs: Pairs
    features: Features
    rest: np.ndarray = field(default_factory=_no_rows)
    broad: np.ndarray = field(default_factory=_no_rows)
    local: np.ndarray = field(default_factory=_no_rows)

    @property
    def bend(self) -> float:
        return float(self.values.get("bend", 0.0))

    @property
    def knee(self) -> float:
        """Where the field bends. Tied to the field's own level, so that the intercept can still trade against that."""
        return float(self.broad.mean())

    @property
    def eta(self) -> np.ndarray:
        return bent(self.rest, self.broad, self.local, self.bend)[0]

    def local_likelihood(self, likelihood: Likelihood) -> LocalLikelihood:
        return LocalLikelihood(likelihood, self.rest, self.broad, self.knee, self.bend)

    def variables(self, layout: Layout, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """A value for every role."""
        local = self.regions.values(rng) if layout.partition.regions else self.features.values(layout, rng)
        return self.values | local | {"seed": np.asarray(rng.integers(SEEDS))}
