"""Covariates that are functions of others, such as a stored square. An effect cannot move one and hold the other."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import combinations
from numbers import Real

import numpy as np
import pandas as pd
from scipy import interpolate, linalg

from ...inputs.data.columns import listing

_MOST_ROWS, _MOST_KNOTS, _MOST_FOR_PRODUCTS, _MOST_FOR_GRIDS = 2000, 10, 30, 100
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
    sample = _numbers(data, levels)
    curves = _curves(sample, name) if name in sample else {}

    def copy(driver: str, other: str) -> Rule | None:
        by_level = driver not in sample or driver == time
        return _lookup(data[driver], data[other]) if by_level else _bands(data[driver], data[other])

    def bound_to(other: str) -> bool:
        if not {name, other} <= {*sample}:
            return False
        return bool(_curves(sample[[other, name]], other)) or _on_circle(sample[name], sample[other])

    links = Links(name, {}, {}, [])
    for other in data.columns.difference([name, time or name], sort=False):
        if rule := copy(name, other):
            links.copied[other] = rule
        elif other in curves:
            links.computed[other] = curves[other]
        elif copy(other, name) or bound_to(other):
            links.held.append(other)
    if name in sample and sample.shape[1] <= _MOST_FOR_PRODUCTS:
        free = [
            each for each in sample.columns if each not in {name, time, *links.computed, *links.copied, *links.held}
        ]
        for factor in free:
            links.computed.update(_products(sample, name, factor, [each for each in free if each != factor]))
        made_from = (pair for pair in combinations(free, 2) if _products(sample, *pair, [name]))
        links.held.extend(each for each in next(made_from, ()) if each not in links.computed)
    return links


def agreeing(data: pd.DataFrame, held: Mapping[str, object], chosen: Collection[str]) -> dict[str, float]:
    """New values for those of the `held` numbers that are curves in others, since the median of a square is not the
    square of the median. The `chosen` stay. `data` has the fitted values of the numbers.
    """
    sample, found = _numbers(data, ()), dict[str, float]()
    settled = {*chosen}
    drivers = sorted(sample.columns, key=lambda name: name not in chosen) if sample.shape[1] <= _MOST_FOR_GRIDS else []
    for name in drivers:
        if name not in found and isinstance(held[name], Real):
            rules = {other: rule for other, rule in _curves(sample, name).items() if other not in settled}
            inside = sample[name].min() <= held[name] <= sample[name].max()
            at = pd.DataFrame({name: [held[name]]})
            found |= {other: float(rule(at)[0]) for other, rule in rules.items() if inside}
            settled |= {name, *rules} if rules else set()
    return found


def _numbers(data: pd.DataFrame, levels: Collection[str]) -> pd.DataFrame:
    """A sample of the rows, with both ends of each column."""
    data = data[[name for name in data.columns if data[name].dtype.kind in "iuf" and name not in levels]].astype(float)
    values, some = data.to_numpy(), np.random.default_rng(0).permutation(len(data))[:_MOST_ROWS]
    return data.iloc[np.unique([*some, *values.argmin(axis=0), *values.argmax(axis=0)])]


def _fitted(columns: np.ndarray, table: pd.DataFrame, allowed: float) -> dict[str, np.ndarray]:
    """The weights of least squares, for those columns of `table` of which they leave next to nothing."""
    if not (values := table.to_numpy()).size:
        return {}
    weights = linalg.lstsq(columns, values)[0]
    close = np.std(columns @ weights - values, axis=0) < allowed * values.std(axis=0)
    return dict(zip(table.columns[close], weights.T[close], strict=True))


def _curves(sample: pd.DataFrame, driver: str) -> dict[str, Rule]:
    """Curves of few parameters. One that passed through any points would link all columns measured once a site."""
    x, others, rules = sample[driver].to_numpy(), sample.drop(columns=driver), dict[str, Rule]()
    if (count := len(np.unique(x))) < 3:
        return rules
    if count == 3:  # any three values lie on a parabola, so there it must be a stored square
        others = others[list(_fitted(np.column_stack([np.ones(len(x)), x**2]), others, _EXACT))]
    scales: list[Callable] = [np.asarray, np.log] if x.min() > 0 else [np.asarray]
    shapes = [(3, 0, _EXACT), (3, min(count // 5, _MOST_KNOTS), _ROUNDED)]
    for degree, inner, allowed in shapes if count >= _MANY else [(min(max(count - 2, 2), 3), 0, _EXACT)]:
        for scale in scales:
            knots = np.pad(np.quantile(np.unique(scale(x)), np.linspace(0, 1, inner + 2)), degree, "edge")
            columns = interpolate.BSpline.design_matrix(scale(x), knots, degree, extrapolate=True).toarray()
            for name, weights in _fitted(columns, others, allowed).items():
                spline = interpolate.BSpline(knots, weights, degree)
                rules.setdefault(name, _on_spline(spline, scale, driver, others[name].to_numpy()))
    return rules


def _on_spline(spline: interpolate.BSpline, scale: Callable, name: str, seen: np.ndarray) -> Rule:
    """It keeps within the values `seen`, since the formula may take their log or root."""
    return lambda rows: np.clip(spline(scale(rows[name].to_numpy(float))), seen.min(), seen.max())


def _products(sample: pd.DataFrame, first: str, second: str, others: list[str]) -> dict[str, Rule]:
    """Stored interactions, perhaps rescaled."""
    pair = sample[[first, second]].to_numpy()
    if len(np.unique(pair @ [1, 1j])) < _MANY or not pair.std(axis=0).all():
        return {}

    def columns(rows: pd.DataFrame) -> np.ndarray:
        one, two = ((rows[[first, second]].to_numpy(float) - pair.mean(axis=0)) / pair.std(axis=0)).T
        return np.column_stack([np.ones(len(one)), one, two, one * two])

    def rule(weights: np.ndarray) -> Rule:
        return lambda rows: columns(rows) @ weights

    return {name: rule(weights) for name, weights in _fitted(columns(sample), sample[others], _ROUNDED / 10).items()}


def _on_circle(one: pd.Series, other: pd.Series) -> bool:
    """Such as the sine and the cosine of a day."""
    pairs = np.unique(np.column_stack([one, other]).astype(float), axis=0)
    if len(pairs) < 8 or min(one.nunique(), other.nunique()) < 5:
        return False
    x, y = ((pairs - pairs.mean(axis=0)) / pairs.std(axis=0)).T
    return bool(_fitted(np.column_stack([np.ones(len(x)), x, y, y**2]), pd.DataFrame(x**2), _ROUNDED))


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
