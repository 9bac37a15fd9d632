"""Groups in a formula, such as `(1 | boat)`: how they are written, and what they read from a table."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time

import numpy as np
import pandas as pd

from ...errors import InputError
from ..data.columns import Level, as_numbers, factorize, is_text, level_codes, listing, plain, refuse_rows
from . import syntax
from .expressions import Expression
from .names import ColumnNames

# In a group's column of new data, this label asks for no effect of that group.
POPULATION = "(population)"


@dataclass(eq=False)
class Group:
    """An effect of `slope`, or a constant, for each combination of `factors`. `learn` finds the `levels`."""

    factors: list[Expression]
    slope: Expression | None
    levels: list[tuple[Level, ...]] = field(default_factory=list)

    @property
    def _grouping(self) -> str:
        return ":".join(factor.text for factor in self.factors)

    @property
    def text(self) -> str:
        return f"{self.slope.text if self.slope else 1} | {self._grouping}"

    @property
    def names(self) -> list[str]:
        """What a user may call it, the usual name first."""
        short = [self._grouping, ":".join(self.label_columns)]
        if self.slope:
            return [self.text, f"({self.text})", f"0 + {self.text}", f"(0 + {self.text})", *short]
        return [*short, self.text, f"({self.text})"]

    @property
    def expressions(self) -> list[Expression]:
        return [*self.factors, *([self.slope] if self.slope else [])]

    @property
    def label_columns(self) -> list[str]:
        return list(dict.fromkeys(name for factor in self.factors for name in factor.columns))

    def learn(self, table: pd.DataFrame) -> None:
        for name in self.label_columns:
            fix = "That label asks for a prediction without the group. Rename it."
            refuse_rows(table[name], _asks_for_population(table[name]), "a reserved label", fix)
        found = {_key(level): level for level in self._combinations(table)[1]}.values()
        self.levels = sorted(found, key=lambda level: [(isinstance(label, str), label) for label in level])
        if len(self.levels) < 2:
            raise InputError.of(
                "The group {!r:term} has only the level {}. Remove ({:term}) from the formula.",
                *(self._grouping, listing(self.levels[0]), self.text),
            )
        if self.slope is None:
            return
        if is_text(values := self.slope.single_column(table)):
            raise InputError.of(
                "The slope in ({:term}) needs numbers, and {!r:term} holds categories or text. For an effect of "
                "each category in each group write (1 | {:term}:{:term}).",
                *(self.text, self.slope.text, self._grouping, self.slope.text),
            )
        if not as_numbers(values).any():
            raise InputError.of(
                "{!r:term} is constant at zero. Remove ({:term}) from the formula.", self.slope.text, self.text
            )

    def read(self, table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Each row's key, and what multiplies its level's effect, which is 0 for the population."""
        keys, slopes = np.zeros(len(table), np.int64), np.zeros(len(table))
        labelled = ~np.any([_asks_for_population(table[name]) for name in self.label_columns], axis=0)
        if labelled.any():
            table = table if labelled.all() else table[labelled].infer_objects()
            which, levels = self._combinations(table)
            keys[labelled] = _keys(levels)[which]
            slopes[labelled] = as_numbers(self.slope.single_column(table)) if self.slope else 1
        return keys, slopes

    def level_keys(self) -> np.ndarray:
        return _keys(self.levels)

    def index(self) -> pd.Index:
        if len(self.factors) == 1:
            return pd.Index([label for (label,) in self.levels], name=self._grouping)
        return pd.MultiIndex.from_tuples(self.levels, names=[factor.text for factor in self.factors])

    def _combinations(self, table: pd.DataFrame) -> tuple[np.ndarray, list[tuple[Level, ...]]]:
        """Each row's place among the combinations of labels that occur, and those."""
        which, coded = np.zeros(len(table), np.int64), []
        for factor in self.factors:
            if (column := factor.single_column(table)).dtype.kind == "f":
                as_numbers(column)  # infinity is no label
            codes, values = factorize(column)
            _, first, which = np.unique(which * len(values) + codes, return_index=True, return_inverse=True)
            coded.append((codes, [_label(value) for value in values]))
        return which, list(zip(*([labels[code] for code in codes[first]] for codes, labels in coded), strict=True))


def _asks_for_population(column: pd.Series) -> np.ndarray:
    return level_codes(column, [POPULATION]) == 0 if is_text(column) else np.zeros(len(column), bool)


def _label(value: object) -> Level:
    """A day is one level, whether it comes as a date, a time stamp or text."""
    return plain(value.date() if isinstance(value, datetime) and value.time() == time() else value)


def _key(level: Sequence[Level]) -> int:
    """The same in every process. As in a category, labels match by their text."""
    digest = hashlib.blake2b(json.dumps(list(map(str, level))).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


def _keys(levels: Iterable[Sequence[Level]]) -> np.ndarray:
    return np.array(list(map(_key, levels)), np.int64)


def parse_groups(source: str, names: ColumnNames) -> list[Group]:
    """The groups of one term, such as `(x || a/b)`, or none if it is no such term."""
    sides = syntax.split(source[1:-1], ("|", "||")) if syntax.is_bracketed(source) else []
    if len(sides) < 2:
        return []
    shown = names.show(source)
    if len(sides) > 2 or not all(side for _, side in sides):
        raise InputError.of("The group {:term} cannot be read. Write it as (1 | group) or (0 + x | group).", shown)
    (_, left), (bar, right) = sides
    slopes = _parse_slopes(left, names, shown)
    if bar == "|" and len(slopes) > 1:
        raise InputError.of(
            "{:term} asks for correlated effects, and only independent ones are fitted. Write {}.",
            shown,
            names.show(f"({left} || {right})"),
        )
    groups: list[Group] = []
    factors: list[Expression] = []
    for _, step in syntax.split(right, ("/",)):
        factors = [*factors, *(_single(part, names, shown) for _, part in syntax.split(step, (":",)))]
        groups += [Group(factors, slope) for slope in slopes]
    return groups


def _parse_slopes(source: str, names: ColumnNames, shown: str) -> list[Expression | None]:
    """None is the constant, which is there unless it is taken out."""
    constant, slopes = True, list[Expression | None]()
    for number, (sign, part) in enumerate(syntax.split(source, ("+", "-"))):
        if part in ("0", "1"):
            constant = (part == "1") != (sign == "-")
        elif part or number:
            slopes.append(_single(part if sign != "-" else f"-{part}", names, shown))
    if not constant and not slopes:
        raise InputError.of("The group {:term} has no effects. Write it as (1 | group) or (0 + x | group).", shown)
    return [None, *slopes] if constant else slopes


def _single(source: str, names: ColumnNames, shown: str) -> Expression:
    if source not in names.column_of and not syntax.called(source):
        raise InputError.of(
            "In {:term}, {!r} must be one column or one call. Wrap arithmetic in I(), and write crossed groups "
            "as (1 | a) + (1 | b) and nested ones as (1 | a/b).",
            shown,
            names.show(source),
        )
    return Expression(source, names)
