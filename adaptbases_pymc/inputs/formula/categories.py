"""The categories that a formula makes for itself: from bands of a number, from a condition, or from others."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ...errors import InputError, doubt, whole_number
from ..data import size_limits
from ..data.columns import Level, is_numeral, known_level_codes, learn_levels, plain, refuse_rows


def categorical(column: pd.Series, levels: Sequence[Level] | None, labels: Sequence[Level] | None) -> pd.Series:
    """R's factor(). Levels that share a label are merged."""
    levels = learn_levels(column) if levels is None else [plain(level) for level in levels]
    return _labelled(column, known_level_codes(column, levels), levels if labels is None else labels)


def interaction(columns: list[pd.Series]) -> pd.Series:
    """A level for each combination that occurs, with the first column varying fastest."""
    levels = [learn_levels(column) for column in columns]
    codes = np.column_stack([known_level_codes(*pair) for pair in zip(columns, levels, strict=True)])
    cells, which = np.unique(codes[:, ::-1], axis=0, return_inverse=True)
    labels = [".".join(str(own[code]) for own, code in zip(levels, cell[::-1], strict=True)) for cell in cells]
    if len(set(labels)) < len(labels):
        raise InputError("Two combinations in interaction() have the same name. Join the columns with : instead.")
    return _labelled(columns[0], which.ravel(), labels)


def numbered_levels(column: pd.Series, call: str) -> list[Level] | None:
    """The levels whose positions R's as.numeric() gives for a factor. None for any other column."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return None
    levels = [plain(level) for level in column.cat.categories]
    if is_numeral(column).all() and list(map(str, levels)) != list(map(str, range(1, len(levels) + 1))):
        doubt(
            f"As in R, {call} numbers the levels 1, 2, 3 and so on, and does not read their values. "
            f"For the values write as.numeric(as.character({column.name}))."
        )
    return levels


def learn_breaks(values: np.ndarray, breaks: object) -> list[float]:
    """The ends of the bands. A number of bands divides the range evenly, with R's margin of a thousandth."""
    if isinstance(breaks, list) and not any(isinstance(end, str) for end in breaks):
        ends = sorted(map(float, breaks))
    else:
        count = whole_number("The breaks of cut()", breaks, 2, size_limits.MAX_DESIGN_COLUMNS)
        ends = np.linspace(values.min(), values.max(), count + 1).tolist()
        margin = (ends[-1] - ends[0]) / 1000
        ends[0], ends[-1] = ends[0] - margin, ends[-1] + margin
    if len(set(ends)) < max(len(ends), 2):
        raise InputError(f"cut() needs two or more breaks that all differ, not {ends}.")
    return ends


def cut(column: pd.Series, ends: list[float], labels: object, right: bool, lowest: bool) -> np.ndarray | pd.Series:
    """R's cut(), but a value outside the bands is refused."""
    codes = np.searchsorted(ends, column.to_numpy(), side="left" if right else "right") - 1
    bands = len(ends) - 1
    if lowest:
        codes[column.to_numpy() == ends[0 if right else -1]] = 0 if right else bands - 1
    fix = f"They run from {ends[0]:g} to {ends[-1]:g}. Give wider breaks, such as -Inf and Inf, or include.lowest=TRUE."
    refuse_rows(column, (codes < 0) | (codes >= bands), "values outside the bands of cut()", fix)
    if labels is False:
        return codes + 1.0
    if labels is None:
        digits = next(count for count in range(3, 18) if len({f"{end:.{count}g}" for end in ends}) == len(ends))
        opening, closing = "(]" if right else "[)"
        labels = [f"{opening}{low:.{digits}g},{high:.{digits}g}{closing}" for low, high in pairwise(ends)]
    if not isinstance(labels, list) or len(labels) != bands:
        raise InputError(f"This cut() has {bands} bands, so it needs a list of {bands} labels.")
    return _labelled(column, codes, labels)


def _labelled(like: pd.Series, codes: np.ndarray, labels: Sequence[Level]) -> pd.Series:
    merged, distinct = pd.factorize(pd.Index([str(plain(label)) for label in labels], dtype=object))
    return pd.Series(pd.Categorical.from_codes(merged[codes], distinct), index=like.index, name=like.name)
