"""Smooths in a formula, such as `s(log(depth))`: how they are written, and what they read from a table."""

import ast
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import linalg

from ...errors import InputError, Message, doubt, whole_number
from ..data import size_limits
from ..data.columns import Level, as_numbers, is_text, known_level_codes, learn_levels, listing, name_rows
from . import syntax
from .expressions import Expression
from .names import ColumnNames
from .syntax import read_literal

_OPTIONS = ("k", "bs", "period", "by")
_KNOTS, _FEWEST_VALUES = 10, 3
# Held-out rows often fall just outside the fitted range. This share of it passes without a warning.
_NEARBY = 0.1


@dataclass(eq=False)
class Smooth:
    """A curve in `of`, or one for each level of `by`. `learn` finds the `knots` and the `levels`."""

    of: Expression
    by: Expression | None
    knot_count: int | None
    cyclic: bool
    period: tuple[float, float] | None
    # Whether it departs from another smooth of the same values, whose straight part it would otherwise repeat.
    departs: bool = False
    knots: list[float] = field(default_factory=list)
    levels: list[Level] = field(default_factory=list)

    @property
    def text(self) -> str:
        return f"s({self.of.text}, by={self.by.text})" if self.by else f"s({self.of.text})"

    @property
    def names(self) -> list[str]:
        """What a user may call it, the usual name first."""
        return [self.text, f"s({self.of.text})", self.of.text, *self.of.columns]

    @property
    def expressions(self) -> list[Expression]:
        return [self.of, *([self.by] if self.by else [])]

    @property
    def has_free_line(self) -> bool:
        return not (self.cyclic or self.departs)

    def by_index(self) -> pd.Index | None:
        return pd.Index(self.levels, name=self.by.text) if self.by else None

    def learn(self, table: pd.DataFrame, X: np.ndarray) -> None:
        """`X` holds the formula's plain columns."""
        if self.by:
            column = self.by.single_column(table)
            if not (self.by.marked_as_category or is_text(column) or column.dtype.kind == "b"):
                raise InputError.of(
                    "In {:term}, by= needs categories. Write by=factor({:term}).", self.text, self.by.text
                )
            self.levels = learn_levels(column)
        x, level = self._values(table)
        distinct = np.unique(x)
        self._check_variety(x, level, len(distinct))
        count = self.knot_count or max(min(_KNOTS, len(distinct)), _FEWEST_VALUES + self.cyclic)
        size_limits.check_design_size(1, count * max(len(self.levels), 1), self.text)
        if not self.cyclic:
            self.knots = np.quantile(distinct, np.linspace(0, 1, count)).tolist()
        else:
            self.knots = np.linspace(*self.period or self._assumed_period(distinct), count).tolist()
        if self.has_free_line:
            self._check_line(x, level, X)

    def read(self, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Each row's value, and its place among `levels`."""
        x, level = self._values(table)
        low, high = self.knots[0], self.knots[-1]
        if not self.cyclic and (far := abs(x - np.clip(x, low, high)) > _NEARBY * (high - low)).any():
            doubt(
                Message(
                    "{!r:term} lies well beyond its fitted range, {:g} to {:g}, in {}. {:term} goes on as a straight "
                    "line there. Check the units.",
                    *(self.of.text, low, high, name_rows(table.index, far), self.text),
                )
            )
        return x, level

    def warn_of_missing_levels(self, table: pd.DataFrame, X: np.ndarray, labels: list[np.ndarray]) -> None:
        """Each curve has mean 0, so some other term must give the levels their means: the plain columns `X`, or an
        effect for each of one set of `labels`.
        """
        assert self.by
        level = self._values(table)[1]
        if any(pd.Series(level).groupby(each).nunique().max() == 1 for each in labels):
            return
        # Columns that can give one arbitrary set of means can give any.
        means = np.random.default_rng(0).normal(size=len(self.levels))[level]
        columns = np.column_stack([np.ones(len(X)), X / np.maximum(abs(X).max(axis=0), 1e-300)])
        if abs(columns @ linalg.lstsq(columns, means)[0] - means).max() > 1e-6:
            doubt(
                Message(
                    "Each curve of {:term} has mean 0, and no other term lets the levels of {!r:term} differ on "
                    "average, so any gap between them is missed. Add {:term} to the formula.",
                    *(self.text, self.by.text, self.by.text),
                )
            )

    def _values(self, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        x = as_numbers(self.of.single_column(table))
        return x, known_level_codes(self.by.single_column(table), self.levels) if self.by else np.zeros(len(x), int)

    def _check_variety(self, x: np.ndarray, level: np.ndarray, distinct: int) -> None:
        if distinct < (needed := max((self.knot_count or 0) - self.cyclic, _FEWEST_VALUES)):
            fix = "Use it as a plain term." if distinct < _FEWEST_VALUES else f"Write k={distinct}, or leave k out."
            raise InputError.of(
                "{:term} needs {} distinct values, and {!r:term} has {}. {}",
                *(self.text, needed, self.of.text, distinct, fix),
            )
        if (few := pd.Series(x).groupby(level).nunique().to_numpy() < _FEWEST_VALUES).any():
            raise InputError.of(
                "{:term} needs {} distinct values of {!r:term} in each level, and has fewer in {}. Merge levels, "
                "or remove those rows.",
                *(self.text, _FEWEST_VALUES, self.of.text, listing(self.levels[code] for code in np.flatnonzero(few))),
            )

    def _assumed_period(self, distinct: np.ndarray) -> tuple[float, float]:
        low, high = distinct[0], distinct[-1]
        doubt(
            Message(
                "The cyclic {:term} has no period, so it takes {:g} and {:g}, the ends of the data, for the same "
                "point. Give the length of the cycle, such as period=12 for months.",
                *(self.text, low, high),
            )
        )
        return low, high

    def _check_line(self, x: np.ndarray, level: np.ndarray, X: np.ndarray) -> None:
        centred = x - (np.bincount(level, x) / np.bincount(level))[level]
        lines = centred[:, None] * (level[:, None] == np.arange(level.max() + 1))
        lines /= np.linalg.norm(lines, axis=0)
        plain = (X - X.mean(axis=0))[:, np.ptp(X, axis=0) > 0]
        if plain.size:
            plain /= abs(plain).max(axis=0)
            if linalg.svdvals(lines - plain @ linalg.lstsq(plain, lines, cond=1e-12)[0]).min() < 1e-7:
                raise InputError.of(
                    "{:term} includes a straight line in {!r:term}, which other terms of the formula repeat, so "
                    "their effects cannot be told apart. Remove those terms, or the smooth.",
                    self.text,
                    self.of.text,
                )


def parse_smooth(source: str, names: ColumnNames) -> Smooth:
    """`source` is a call of s()."""
    shown = names.show(source)
    (_, first), *others = syntax.split(source[source.index("(") + 1 : -1], (",",))
    options = {}
    for _, other in others:
        name, equals, value = map(str.strip, other.partition("="))
        if not equals or name not in _OPTIONS or name in options:
            raise InputError.of(
                "{:term} cannot be read: s() takes one expression, and the options {} by name. The spatial field "
                "needs no term.",
                shown,
                ", ".join(_OPTIONS),
            )
        options[name] = value
    given = {name: _literal(value, name, shown) for name, value in options.items() if name != "by"}
    if given.get("bs", "cr") not in ("cr", "cc"):
        raise InputError.of(
            'In {:term}, bs must be "cr", the default cubic spline, or "cc", the cyclic one. For an effect by '
            "group write (1 | group).",
            shown,
        )
    cyclic = given.get("bs") == "cc"
    if "period" in given and not cyclic:
        raise InputError.of('In {:term}, period= is for a cyclic smooth. Add bs="cc".', shown)
    least, most = _FEWEST_VALUES + cyclic, size_limits.MAX_SPLINE_COLUMNS
    of = Expression(first, names)
    if of.marked_as_category:
        raise InputError.of("{:term} needs numbers, not categories. For an effect by group write (1 | group).", shown)
    return Smooth(
        of,
        Expression(options["by"], names) if "by" in options else None,
        whole_number(f"In {shown}, k", given["k"], least, most) if "k" in given else None,
        cyclic,
        _period(given["period"], shown) if "period" in given else None,
    )


def _literal(source: str, option: str, shown: str) -> object:
    tree: ast.expr = syntax.parse(source)
    if (value := read_literal(tree)) is None:
        raise InputError.of("In {:term}, {} must be a plain number, quoted text or a list.", shown, option)
    return value


def _period(given: object, shown: str) -> tuple[float, float]:
    match given if isinstance(given, list) else [0, given]:
        case [int() | float() as low, int() | float() as high] if 0 < high - low < np.inf:
            return float(low), float(high)
    raise InputError.of("In {:term}, period must be a positive length such as 12, or two ends such as c(1, 13).", shown)
