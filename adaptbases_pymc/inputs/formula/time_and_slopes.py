"""The arguments that let a model change over time, and a slope over the map."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...errors import InputError, argument, one_of
from ...field.timeline import PROCESSES
from ..data.columns import as_numbers, is_numeral, is_text
from .expressions import Expression
from .names import ColumnNames


def time_processes(time: str | None, spacetime: str | None, intercept: str | None) -> tuple[str | None, str | None]:
    """Those of the field and of the intercept. None is off."""
    for name, value in (("spacetime", spacetime), ("time_intercept", intercept)):
        if value is not None and one_of(name, value, (*PROCESSES, "off")) != "off" and time is None:
            raise InputError.of('{} needs the column of times, as in {time="year"}.', argument(name, value))
    field = "iid" if time is not None and spacetime is None else spacetime
    return None if field == "off" else field, None if intercept == "off" else intercept


def parse_varying(varying: str | Sequence[str] | None, available: list[str]) -> list[Expression]:
    """Each is a column, whatever its name, or else an expression."""
    texts = [varying] if isinstance(varying, str) else [] if varying is None else varying
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise InputError(f'varying must list covariates by name, such as ["depth"], not {varying!r}.')
    expressions = []
    for text in texts:
        names = ColumnNames(available, "varying=")
        expressions.append(Expression(names.hide(f"`{text}`" if text in available else text), names))
    if len({expression.text for expression in expressions}) < len(expressions):
        raise InputError.of("{varying=} names a covariate twice. Give each once.", varying=list(texts))
    return expressions


def varying_values(expressions: list[Expression], table: pd.DataFrame, learning: bool) -> np.ndarray:
    values = np.zeros((len(table), len(expressions)))
    for number, expression in enumerate(expressions if len(table) else []):
        column = expression.single_column(table)
        if expression.marked_as_category or (learning and is_text(column) and not is_numeral(column).all()):
            raise InputError.of(
                "A varying slope needs numbers, and {!r:term} holds categories or text. For the effect of one "
                "category, give a column of 0 and 1.",
                expression.text,
            )
        values[:, number] = as_numbers(column)
        if learning and not np.ptp(values[:, number]):
            raise InputError.of(
                "{!r:term} has one value only, so it has no slope. Remove it from {varying=}.", expression.text
            )
    return values
