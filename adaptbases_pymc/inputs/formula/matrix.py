"""The design matrix. formulaic codes the categories, forms the products and names the columns."""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from formulaic import FactorValues, ModelSpec, SimpleFormula
from formulaic.parser.types import Factor, Term
from formulaic.transforms.contrasts import C, TreatmentContrasts

from ...errors import InputError
from ..data import size_limits
from ..data.columns import (
    Level,
    as_numbers,
    is_numeral,
    is_text,
    known_level_codes,
    learn_levels,
    listing,
    parse_numbers,
    plain,
)
from . import collinearity
from .collinearity import Aliases, Origin
from .expressions import Expression
from .parser import ParsedFormula

# formulaic holds several copies of what it builds, so it is given this many cells at a time.
_CELLS_AT_ONCE = 5_000_000
_MOST_WITH_EMPTY = 2 * size_limits.MAX_EXPANDED_TERMS
_FLAG: list[Level] = [False, True]


def learn_matrix(
    formula: ParsedFormula, frame: pd.DataFrame
) -> tuple[np.ndarray, list[str], dict[str, list[Level]], Aliases]:
    """The matrix, its column names, the levels of each factor that is a category, and the columns left out."""
    values = {text: factor.evaluate(frame) for text, factor in formula.factors.items()}
    levels = {
        text: _learn_category(factor, values[text])
        for text, factor in formula.factors.items()
        if _is_category(factor, values[text])
    }
    flags = [text for text, value in values.items() if text not in levels and _is_flag(value)]
    levels |= {text: list(_FLAG) for text in _flags_that_need_levels(formula, flags, set(levels))}
    if not formula.terms:
        return np.empty((len(frame), 0)), [], levels, {}
    columns = _Columns(formula, values, levels, len(frame))
    origins = columns.origins({*levels, *flags})
    names = columns.names
    if len(names) > size_limits.MAX_DESIGN_COLUMNS:
        # Most combinations of nested categories are empty, and those take no room.
        filled = np.any([block.any(axis=0) for _, block in columns.blocks()], axis=0)
        names = [name for name, kept in zip(names, filled, strict=True) if kept or not origins[name].nested]
    matrix = columns.select(names, {})[0]
    aliases: Aliases = {name: {} for name in columns.names if name not in names}
    aliases |= collinearity.find_aliases(matrix, names, origins)
    collinearity.warn_of_aliases(aliases, origins)
    if aliases:
        matrix = matrix[:, [name not in aliases for name in names]]
    return matrix, [name for name in names if name not in aliases], levels, aliases


def build_matrix(
    formula: ParsedFormula, levels: dict[str, list[Level]], aliases: Aliases, frame: pd.DataFrame
) -> tuple[np.ndarray, list[str]]:
    if not formula.terms:
        return np.empty((len(frame), 0)), []
    values = {text: factor.evaluate(frame) for text, factor in formula.factors.items()}
    columns = _Columns(formula, values, levels, len(frame), known=True)
    names = [name for name in columns.names if name not in aliases]
    if not {*aliases, *(name for partners in aliases.values() for name in partners)} <= set(columns.names):
        raise InputError("The saved design is damaged: its formula does not give its columns. Fit again.")
    matrix, broken = columns.select(names, aliases)
    if broken.any():
        involved = [text for name in aliases for text in columns.term_of[name]]
        named = dict.fromkeys(name for text in involved for name in formula.factors[text].columns)
        collinearity.warn_of_new_combinations(frame.index, broken, list(named))
    return matrix, names


def _is_flag(column: object) -> bool:
    return isinstance(column, pd.Series) and pd.api.types.infer_dtype(column) == "boolean" and column.nunique() == 2


def _flags_that_need_levels(formula: ParsedFormula, flags: list[str], categories: set[str]) -> list[str]:
    """R takes TRUE/FALSE for a category. Where 0/1 gives the same model, as it mostly does, that has plainer names."""

    def effects(coded: set[str]) -> set[frozenset[str]]:
        """The products of numbers and contrasts that the terms span: a category also brings the term without it."""
        found = set()
        for term in formula.terms:
            optional = [text for text in term if text in coded]
            size_limits.check_design_size(1, 2 ** len(optional) - 1, "The formula")
            for count in range(len(optional) + 1):
                found |= {frozenset(term).difference(absent) for absent in combinations(optional, count)}
        return found

    if not flags:
        return []
    coded = categories | set(flags)
    wanted = effects(coded)
    for text in reversed(flags):
        if effects(coded - {text}) == wanted:
            coded.remove(text)
    return [text for text in flags if text in coded]


def _is_category(factor: Expression, column: Any) -> bool:
    if not isinstance(column, pd.Series):
        if factor.marked_as_category:
            raise InputError(f"{factor.text!r} makes a category of several columns. Give it one.")
        return False
    if factor.marked_as_category or isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if not is_text(column):
        return False
    # One slip in a column of numbers makes it text, which would silently fit a level for each number.
    if is_numeral(column).mean() > 0.5:
        fix = f"Make it numeric, or write C({factor.text}) if the values are categories."
        parse_numbers(column, fix)
        raise InputError(f"Column {column.name!r} holds numbers stored as text. {fix}")
    return True


def _learn_category(factor: Expression, column: pd.Series) -> list[Level]:
    if column.dtype.kind == "f":
        as_numbers(column)  # infinity is no level
    size_limits.check_design_size(1, column.nunique() - 1, f"The category {factor.text!r}")
    levels = learn_levels(column)
    if factor.given_levels is not None:
        given = list(dict.fromkeys(map(plain, factor.given_levels)))
        levels = [given[code] for code in np.unique(known_level_codes(column, given))]
    if len(levels) < 2:
        raise InputError(
            f"{factor.text!r} is constant: its only level is {listing(levels)}. Remove it from the formula."
        )
    if factor.reference is not None and _reference(factor, levels) not in map(str, levels):
        raise InputError(
            f"The reference level {factor.reference!r} is not in column {column.name!r}. "
            f"Choose one of {listing(levels, 12)}."
        )
    return levels


def _reference(factor: Expression, levels: list[Level]) -> str:
    given = plain(factor.reference)
    if factor.reference_may_be_position and isinstance(given, int) and 1 <= given <= len(levels):
        return str(levels[given - 1])
    return str(given)


def _codes(column: pd.Series, levels: list[Level]) -> np.ndarray:
    # A column fitted as TRUE/FALSE may come back as 0/1.
    if list(map(str, levels)) == ["False", "True"] and column.dtype.kind in "iuf":
        return known_level_codes(column, [0, 1])
    return known_level_codes(column, levels)


class _Columns:
    """Every column of the formula, made a block of rows at a time. `known` is for a design that has been learned."""

    def __init__(
        self,
        formula: ParsedFormula,
        values: dict[str, Any],
        levels: dict[str, list[Level]],
        rows: int,
        known: bool = False,
    ) -> None:
        self._formula, self._levels, self._rows = formula, levels, rows
        self._arrays: dict[str, Any] = {}
        widths = {}
        for text, value in values.items():
            if text in levels:
                self._arrays[text], widths[text] = _codes(value, levels[text]), len(levels[text]) - 1
            elif isinstance(value, dict):
                self._arrays[text], widths[text] = value, len(value)
            else:
                self._arrays[text], widths[text] = as_numbers(value), 1
        if not known:
            size_limits.check_design_size(
                rows, sum(self._fewest(term, widths) for term in formula.terms), "The formula"
            )
        for term in formula.terms:
            # formulaic visits every subset of a term's categories.
            size_limits.check_design_size(1, 2 ** sum(text in levels for text in term) - 1, "The formula")
            if math.prod(widths[text] + (text in levels) for text in term) > size_limits.MAX_EXPANDED_TERMS:
                size_limits.check_design_size(1, size_limits.MAX_EXPANDED_TERMS, "The formula")
        if (total := sum(math.prod(map(widths.__getitem__, term)) for term in formula.terms)) > _MOST_WITH_EMPTY:
            size_limits.check_design_size(1, total, "The formula")

        # The factors are already evaluated, so formulaic only looks them up and has no code to run.
        terms = [
            Term([Factor(text, eval_method="lookup") for text in term] or [Factor("1", eval_method="literal")])
            for term in formula.terms
        ]
        self._spec = ModelSpec(formula=SimpleFormula(terms), output="numpy", na_action="ignore")
        self._spec = self._block(0, 1).model_spec
        self.names = list(self._spec.column_names)
        self.term_of = {
            name: tuple(factor.expr for factor in term.factors if factor.expr in values)
            for term, _, names in self._spec.structure or []
            for name in names
        }

    def origins(self, discrete: set[str]) -> dict[str, Origin]:
        written = set(map(frozenset, self._formula.terms))

        def origin(term: tuple[str, ...]) -> Origin:
            categories = [text for text in term if text in discrete]
            nested = len(categories) > 1 and any(frozenset(term) - {text} not in written for text in categories)
            # Alone, a 0/1 column that repeats another is a mistake and not a matter of nesting.
            counted = len(categories) if len(term) > 1 else sum(text in self._levels for text in term)
            return Origin(counted, len(term) - len(categories), nested)

        return {name: origin(term) for name, term in self.term_of.items()}

    def blocks(self) -> Iterator[tuple[slice, np.ndarray]]:
        step = _CELLS_AT_ONCE // len(self.names)
        for start in range(0, self._rows, step):
            stop = min(start + step, self._rows)
            yield slice(start, stop), np.asarray(self._block(start, stop))

    def select(self, names: list[str], aliases: Aliases) -> tuple[np.ndarray, np.ndarray]:
        """The named columns, and the rows in which `aliases` do not hold."""
        size_limits.check_design_size(self._rows, len(names), "The formula")
        chosen = slice(None) if names == self.names else np.isin(self.names, names)
        matrix, broken = np.empty((self._rows, len(names))), np.zeros(self._rows, bool)
        for rows, block in self.blocks():
            matrix[rows], broken[rows] = block[:, chosen], collinearity.breaks_aliases(block, self.names, aliases)
        return matrix, broken

    def _fewest(self, term: tuple[str, ...], widths: dict[str, int]) -> int:
        """A floor on the columns of a term. Categories that group the rows need no more than one for each group."""
        count = math.prod(widths[text] for text in term)
        codes = {text: self._arrays[text] for text in term if text in self._levels}
        if len(codes) < 2 or (groups := len(pd.DataFrame(codes).drop_duplicates())) == self._rows:
            return count
        return min(count, max(groups - sum(widths[text] for text in codes) - 1, 0))

    def _block(self, start: int, stop: int) -> Any:
        context = {
            text: _factor_values(self._formula.factors[text], array, self._levels.get(text), slice(start, stop))
            for text, array in self._arrays.items()
        }
        with np.errstate(all="ignore"):
            return self._spec.get_model_matrix(pd.DataFrame(index=range(stop - start)), context=context)


def _factor_values(factor: Expression, array: Any, levels: list[Level] | None, rows: slice) -> Any:
    if levels is not None:
        labels = [str(level) for level in levels]
        contrasts = factor.contrasts()
        if factor.reference is not None:
            contrasts = TreatmentContrasts(_reference(factor, levels))
        return C(pd.Categorical.from_codes(array[rows], labels), contrasts, levels=labels)
    if isinstance(array, FactorValues):
        part = {field: column[rows] for field, column in array.items()}
        return FactorValues(part, metadata=array.__formulaic_metadata__)
    return array[rows]
