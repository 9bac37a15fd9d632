"""A table as the arrays that a model reads."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Rows:
    """A table as arrays, with n rows in each."""

    index: pd.Index
    X: np.ndarray  # (n, p), on the user's scale
    xy: np.ndarray  # (n, 2), planar
    offset: np.ndarray
    trials: np.ndarray | None  # None for binomial rows to predict that do not give them
    weights: np.ndarray
    y: np.ndarray | None
    labels: np.ndarray | None  # positions in Design.label_levels
    group_keys: np.ndarray  # (n, group): a hash of the row's label
    group_slopes: np.ndarray  # (n, group): what multiplies the level's effect, and 0 for the population
    smooth_values: np.ndarray  # (n, smooth)
    smooth_levels: np.ndarray  # (n, smooth): positions in Smooth.levels
    varying: np.ndarray  # (n, covariate whose slope varies)
    time: np.ndarray | None  # as Design.clock reads it
    presence: "Rows | None" = None  # by the formula for presence, if there is one

    def without_groups(self) -> Self:
        presence = self.presence and self.presence.without_groups()
        return replace(self, group_slopes=np.zeros_like(self.group_slopes), presence=presence)

    def take(self, chosen: np.ndarray) -> Self:
        taken = {name: each[chosen] for name, each in vars(self).items() if isinstance(each, np.ndarray | pd.Index)}
        return replace(self, presence=self.presence and self.presence.take(chosen), **taken)

    def of_predictor(self, name: str, response: Callable[[np.ndarray], np.ndarray]) -> "Rows":
        """As one of a family's further predictors sees them. The offset belongs to the mean."""
        y = None if self.y is None else response(self.y)
        return replace(self.presence or self, offset=np.zeros(len(self.xy)), y=y, weights=self.weights)

    def arrays(self) -> list[np.ndarray]:
        """Every number that a fit depends on."""
        return [values for values in vars(self).values() if isinstance(values, np.ndarray)]
