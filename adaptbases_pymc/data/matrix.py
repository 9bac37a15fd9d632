"""The design matrix. formulaic codes the categories, forms the products and names the columns."""

import math
from typing import Any

import numpy as np
import pandas as pd
from formulaic import FactorValues, ModelSpec, SimpleFormula
from formulaic.parser.types import Factor, Term
from formulaic.transforms.contrasts import C, TreatmentContrasts

from ..errors import InputError
from . import limits
from .columns import (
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
from .expressions import Expression
from .formula import ParsedFormula

# formulaic holds several copies of what it builds, so it is given this many cells at a time.
_CELLS_AT_ONCE = 5_000_000


def learn_matrix(formula: ParsedFormula, frame: pd.DataFrame) -> tuple[np.ndarray, list[str], dict[str, list[Level]]]:
    """The matrix, its column names, and the levels of each factor that is a category."""
    values = {text: factor.evaluate(frame) for text, factor in formula.factors.items()}
    levels = {
        text: _learn_category(factor, values[text])
        for text, factor in formula.factors.items()
        if _is_category(factor, values[text])
    }
    return *_assemble(formula, values, levels, len(frame)), levels


def build_matrix(
    formula: ParsedFormula, levels: dict[str, list[Level]], frame: pd.DataFrame
) -> tuple[np.ndarray, list[str]]:
    values = {text: factor.evaluate(frame) for text, factor in formula.factors.items()}
    return _assemble(formula, values, levels, len(frame))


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
    limits.check_design_size(1, column.nunique() - 1, f"The category {factor.text!r}")
    levels = learn_levels(column)
    if factor.given_levels is not None:
        given = list(dict.fromkeys(map(plain, factor.given_levels)))
        levels = [given[code] for code in np.unique(known_level_codes(column, given))]
    if len(levels) < 2:
        raise InputError(
            f"{factor.text!r} is constant: its only level is {listing(levels)}. Remove it from the formula."
        )
    if factor.reference is not None and str(plain(factor.reference)) not in map(str, levels):
        raise InputError(
            f"The reference level {factor.reference!r} is not in column {column.name!r}. "
            f"Choose one of {listing(levels, 12)}."
        )
    return levels


def _assemble(
    formula: ParsedFormula, values: dict[str, Any], levels: dict[str, list[Level]], rows: int
) -> tuple[np.ndarray, list[str]]:
    if not formula.terms:
        return np.empty((rows, 0)), []
    arrays: dict[str, Any] = {}
    widths = {}
    for text, value in values.items():
        if text in levels:
            arrays[text], widths[text] = known_level_codes(value, levels[text]), len(levels[text]) - 1
        elif isinstance(value, dict):
            arrays[text], widths[text] = value, len(value)
        else:
            arrays[text], widths[text] = as_numbers(value), 1
    fewest = sum(math.prod(widths[text] for text in term) for term in formula.terms)
    limits.check_design_size(rows, fewest, "The formula")
    for term in formula.terms:
        # formulaic visits every subset of a term's categories.
        limits.check_design_size(1, 2 ** sum(text in levels for text in term) - 1, "The formula")
        if math.prod(widths[text] + (text in levels) for text in term) > limits.MAX_EXPANDED_TERMS:
            limits.check_design_size(1, limits.MAX_EXPANDED_TERMS, "The formula")

    # The factors are already evaluated, so formulaic only looks them up and has no code to run.
    terms = [
        Term([Factor(text, eval_method="lookup") for text in term] or [Factor("1", eval_method="literal")])
        for term in formula.terms
    ]
    spec = ModelSpec(formula=SimpleFormula(terms), output="numpy", na_action="ignore")

    def block(start: int, stop: int) -> Any:
        context = {
            text: _factor_values(formula.factors[text], array, levels.get(text), slice(start, stop))
            for text, array in arrays.items()
        }
        with np.errstate(all="ignore"):
            return spec.get_model_matrix(pd.DataFrame(index=range(stop - start)), context=context)

    spec = block(0, 1).model_spec
    names = list(spec.column_names)
    limits.check_design_size(rows, len(names), "The formula")
    matrix = np.empty((rows, len(names)))
    step = _CELLS_AT_ONCE // len(names)
    for start in range(0, rows, step):
        matrix[start : start + step] = block(start, min(start + step, rows))
    return matrix, names


def _factor_values(factor: Expression, array: Any, levels: list[Level] | None, rows: slice) -> Any:
    if levels is not None:
        labels = [str(level) for level in levels]
        reference = factor.reference
        contrasts = factor.contrasts() if reference is None else TreatmentContrasts(str(plain(reference)))
        return C(pd.Categorical.from_codes(array[rows], labels), contrasts, levels=labels)
    if isinstance(array, FactorValues):
        part = {field: column[rows] for field, column in array.items()}
        return FactorValues(part, metadata=array.__formulaic_metadata__)
    return array[rows]
