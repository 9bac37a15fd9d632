"""Covariates that are functions of others, such as a stored square. An effect cannot move one and hold the other."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import interpolate, linalg

from ..data.columns import listing

_MOST_ROWS, _MOST_KNOTS, _MOST_FOR_PRODUCTS = 2000, 10, 30
# The error that is allowed, over the column's sd: among many values, which may be rounded, and among few.
_ROUNDED, _EXACT, _MANY = 0.02, 1e-6, 20

# From rows whose driving column has been changed, to a column's new values.
Rule = Callable[[pd.DataFrame], np.ndarray]


@dataclass(frozen=True)
class Links:
    """What follows the column `name`: by a formula, or `copied` from a row of the data, whose positions the rule gives.
    `held` are the columns that it is tied to, but that cannot follow it.
    """

    name: str
    computed: dict[str, Rule]
    copied: dict[str, Rule]
    held: list[str]

    @property
    def note(self) -> str:
        moving = [*self.computed, *self.copied]
        notes = [f"{listing(moving)} move{'s' * (len(moving) == 1)} with it."] if moving else []
        return " ".join([*notes, self.doubt]).strip()

    @property
    def doubt(self) -> str:
        if not self.held:
            return ""
        return (
            f"In the data {self.name!r} is tied to {listing(self.held)}, which it does not determine and which is held "
            "here. So this shows combinations that cannot occur. Plot the column that it is made from."
        )


def find_links(data: pd.DataFrame, name: str, levels: Collection[str], time: str | None) -> Links:
    """`data` has the covariates. Those in `levels` can take no new value. Nothing moves the `time`."""
    numeric = [each for each in data if data[each].dtype.kind in "iuf" and each not in levels]
    sample = data.iloc[np.random.default_rng(0).permutation(len(data))[:_MOST_ROWS]]

    def curve(driver: str, other: str) -> Rule | None:
        return _curve(sample[driver], sample[other]) if {driver, other} <= {*numeric} else None

    def copy(driver: str, other: str) -> Rule | None:
        by_level = driver not in numeric or driver == time
        return _lookup(data[driver], data[other]) if by_level else _bands(data[driver], data[other])

    def circle(other: str) -> bool:
        return {name, other} <= {*numeric} and _on_circle(sample[name], sample[other])

    links = Links(name, {}, {}, [])
    for other in data.columns.difference([name, time or name], sort=False):
        if rule := copy(name, other):
            links.copied[other] = rule
        elif rule := curve(name, other):
            links.computed[other] = rule
        elif copy(other, name) or curve(other, name) or circle(other):
            links.held.append(other)
    if name in numeric and len(numeric) <= _MOST_FOR_PRODUCTS:
        free = [each for each in numeric if each not in {name, time, *links.computed, *links.copied, *links.held}]
        for first, second in combinations(free, 2):
            if _product(sample, first, second, name):
                links.held.extend([first, second])
            for factor, other in ((first, second), (second, first)):
                if rule := _product(sample, name, factor, other):
                    links.computed[other] = rule
    return links


def _weights(columns: np.ndarray, values: np.ndarray, allowed: float) -> np.ndarray | None:
    """Those of least squares, if they leave next to nothing."""
    weights = linalg.lstsq(columns, values)[0]
    return weights if np.std(columns @ weights - values) < allowed * values.std() else None


def _curve(driver: pd.Series, other: pd.Series) -> Rule | None:
    """A curve of few parameters. One that passed through any points would link all columns measured once a site."""
    x, y = driver.to_numpy(float), other.to_numpy(float)
    if (count := driver.nunique()) < 3:
        return None
    # Three values fit any parabola, so there it must be a stored square.
    if count == 3 and _weights(np.column_stack([np.ones(len(x)), x**2]), y, _EXACT) is None:
        return None
    scales: list[Callable] = [np.asarray, np.log] if x.min() > 0 else [np.asarray]
    shapes = [(3, 0, _EXACT), (3, min(count // 5, _MOST_KNOTS), _ROUNDED)]
    for degree, inner, allowed in shapes if count >= _MANY else [(min(max(count - 2, 2), 3), 0, _EXACT)]:
        for scale in scales:
            knots = np.pad(np.quantile(np.unique(scale(x)), np.linspace(0, 1, inner + 2)), degree, "edge")
            columns = interpolate.BSpline.design_matrix(scale(x), knots, degree, extrapolate=True).toarray()
            if (weights := _weights(columns, y, allowed)) is not None:
                return _on_spline(interpolate.BSpline(knots, weights, degree), scale, str(driver.name), y)
    return None


def _on_spline(spline: interpolate.BSpline, scale: Callable, name: str, seen: np.ndarray) -> Rule:
    """It keeps within the values `seen`, since the formula may take their log or root."""
    return lambda rows: np.clip(spline(scale(rows[name].to_numpy(float))), seen.min(), seen.max())


def _product(sample: pd.DataFrame, first: str, second: str, other: str) -> Rule | None:
    """A stored interaction, perhaps rescaled."""
    pair = sample[[first, second]].astype(float)
    if len(pair.drop_duplicates()) < _MANY or not pair.std().all():
        return None

    def columns(rows: pd.DataFrame) -> np.ndarray:
        one, two = ((rows[[first, second]].astype(float) - pair.mean()) / pair.std()).to_numpy().T
        return np.column_stack([np.ones(len(one)), one, two, one * two])

    weights = _weights(columns(sample), sample[other].to_numpy(float), _ROUNDED / 10)
    return None if weights is None else lambda rows: columns(rows) @ weights


def _on_circle(one: pd.Series, other: pd.Series) -> bool:
    """Such as the sine and the cosine of a day."""
    pairs = np.unique(np.column_stack([one, other]).astype(float), axis=0)
    if len(pairs) < 8 or min(one.nunique(), other.nunique()) < 5:
        return False
    x, y = ((pairs - pairs.mean(axis=0)) / pairs.std(axis=0)).T
    return _weights(np.column_stack([np.ones(len(x)), x, y, y**2]), x**2, _ROUNDED) is not None


def _lookup(driver: pd.Series, other: pd.Series) -> Rule | None:
    """One value for each level, such as a year's climate index."""
    codes, levels = pd.factorize(driver)
    first, values = np.unique(codes, return_index=True)[1], pd.factorize(other)[0]
    if 2 * len(levels) > len(driver) or (values != values[first][codes]).any():
        return None
    if driver.dtype.kind in "iuf":
        return _nearest(driver)
    return lambda rows: first[pd.Index(levels).get_indexer(pd.Index(rows[driver.name]))]


def _bands(driver: pd.Series, other: pd.Series) -> Rule | None:
    """Classes cut from a number: in its order, each comes in one run."""
    x, classes = driver.to_numpy(float), pd.factorize(other)[0]
    if 3 * (classes.max() + 1) > driver.nunique() or np.bincount(classes).min() < 3:
        return None
    ends = pd.Series(x).groupby(classes).agg(["min", "max"]).sort_values("min").to_numpy()
    return _nearest(driver) if (ends[1:, 0] > ends[:-1, 1]).all() else None


def _nearest(driver: pd.Series) -> Rule:
    seen, first = np.unique(driver.to_numpy(float), return_index=True)
    return lambda rows: first[np.searchsorted((seen[1:] + seen[:-1]) / 2, rows[driver.name].to_numpy(float))]
