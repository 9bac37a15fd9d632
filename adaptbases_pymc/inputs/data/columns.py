"""Reading one column as numbers or as levels, with errors that name the column and the rows."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from ...errors import InputError, Message, doubt

Level = str | int | float | bool
# Anything that a person would call a number, whatever its decimal mark and grouping.
NUMERAL = "\\s*[-+\u2212]?[0-9.,' \u00a0\u202f\u2019]*[0-9]([eE][-+]?[0-9]+)?\\s*"


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    items = list(items)
    shown = ", ".join(repr(plain(item))[:60] for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def term_listing(terms: Iterable[str], most: int = 5) -> Message:
    """As `listing`, for pieces of the formula."""
    terms = list(terms)
    shown = Message(", ").join(Message("{!r:term}", term) for term in terms[:most])
    return shown if len(terms) <= most else shown + f" and {len(terms) - most:,} more"


def name_rows(index: pd.Index, bad: np.ndarray) -> str:
    """Such as "row 7", or "12 rows (3, 4, 8, 9, 20, ...)"."""
    positions = np.flatnonzero(bad)
    shown = ", ".join(
        repr(tuple(map(plain, label)) if isinstance(label, tuple) else plain(label)) for label in index[positions[:5]]
    )
    if len(positions) == 1:
        return f"row {shown}"
    return f"{len(positions):,} rows ({shown}{', ...' if len(positions) > 5 else ''})"


def refuse_rows(column: pd.Series, bad: np.ndarray, problem: str, fix: str) -> None:
    """Raise if any row is `bad`, showing the first such value."""
    if bad.any():
        example = listing([column.iloc[int(np.argmax(bad))]])
        rows = name_rows(column.index, bad)
        raise InputError.of("Column {!r} has {}, such as {}, in {}. {}", column.name, problem, example, rows, fix)


def no_such_column(name: str, role: str, available: Iterable[str]) -> InputError:
    available = list(available)
    by_folded = {other.casefold().strip(): other for other in available}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.7)
    hint = f"Did you mean {by_folded[close[0]]!r}?" if close else "Add it, or correct the name."
    columns = listing(available, 20) or "none"
    return InputError(f"The data has no column {name!r}, needed for " + role + f". {hint} Its columns are: {columns}.")


def is_text(column: pd.Series) -> bool:
    """Whether the column holds words or categories, as opposed to numbers, booleans or dates."""
    if column.dtype == object:
        return types.infer_dtype(column) in ("string", "mixed", "mixed-integer", "bytes")
    return isinstance(column.dtype, pd.CategoricalDtype) or types.is_string_dtype(column.dtype)


def is_missing(column: pd.Series) -> np.ndarray:
    """True where there is no value. Blank text is a spreadsheet's way of saying so."""
    if not is_text(column):
        return column.isna().to_numpy()
    codes, values = factorize(column)
    blank = [isinstance(value, str) and not value.strip() for value in values]
    return np.array([*blank, True])[codes]


def factorize(column: pd.Series) -> tuple[np.ndarray, list[object]]:
    """Codes (-1 where missing) and the distinct values that they index."""
    try:
        codes, values = pd.factorize(column)
    except (TypeError, NotImplementedError):
        raise InputError(f"Column {column.name!r} holds lists or other objects. Give one value a row.") from None
    return codes, list(values.tolist())


def as_numbers(column: pd.Series) -> np.ndarray:
    """The column as finite floats, in a new array."""
    if is_text(column):
        fix = "Correct the values (the decimal mark is a point), or leave them empty if they are missing."
        numbers = parse_numbers(column, fix)
    else:
        try:
            if column.dtype.kind in "mMc":
                raise TypeError
            numbers = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"Column {column.name!r} holds {types.infer_dtype(column)} values, where numbers are needed. "
                "Make a numeric column from it, such as the day of the year for a date."
            ) from None
    refuse_rows(column, ~np.isfinite(numbers), "infinite or undefined values", "Correct or remove those rows.")
    return numbers


def is_numeral(column: pd.Series) -> np.ndarray:
    codes, values = factorize(column)
    pattern = re.compile(NUMERAL)
    return np.array([*(pattern.fullmatch(str(value)) is not None for value in values), False])[codes]


def parse_numbers(column: pd.Series, fix: str) -> np.ndarray:
    codes, values = factorize(column)
    numbers = np.array([*map(parse_number, values), np.nan])[codes]
    unread = np.isnan(numbers)
    if unread.any():
        # One word keeps a whole column of decimal commas from being read, so words are blamed first.
        words = unread & ~is_numeral(column)
        refuse_rows(column, words if words.any() else unread, "text where numbers are needed", fix)
    return numbers


def parse_number(value: Any) -> float:
    try:
        return np.nan if "_" in str(value) else float(value)  # Python reads "1_2" as 12
    except (TypeError, ValueError, OverflowError):
        return np.nan


def plain(value: object) -> Level:
    """A value that JSON can hold. Whole floats become ints, so that 2004.0 is the level 2004."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, float | np.floating):
        return int(value) if float(value).is_integer() and abs(float(value)) < 2**63 else float(value)
    return unicodedata.normalize("NFC", str(value))


def learn_levels(column: pd.Series) -> list[Level]:
    """The levels in use: in the order of the categories if there are any, and otherwise sorted."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = [plain(value) for value in column.cat.remove_unused_categories().cat.categories]
    else:
        levels = sorted(map(plain, factorize(column)[1]), key=lambda level: (isinstance(level, str), level))
    return list({str(level): level for level in levels}.values())


def level_codes(column: pd.Series, levels: Sequence[Level]) -> np.ndarray:
    """The position of each value among `levels`, or -1. Levels match by their text: 7, 7.0 and "7" agree."""
    position = {str(level): code for code, level in enumerate(levels)}
    codes, values = factorize(column)
    return np.array([*(position.get(str(plain(value)), -1) for value in values), -1])[codes]


def known_level_codes(column: pd.Series, levels: Sequence[Level]) -> np.ndarray:
    codes = level_codes(column, levels)
    if (codes < 0).any():
        fix = f"The known levels are {listing(levels, 12)}. Recode or remove those rows, or fit with them."
        refuse_rows(column, codes < 0, "unseen levels", fix)
    return codes


def _gaps(table: pd.DataFrame) -> dict[str, np.ndarray]:
    return {name: is_missing(table[name]) for name in table.columns}


def refuse_incomplete(table: pd.DataFrame, fix: str) -> None:
    problems = [
        f"Column {name!r} has missing values in {name_rows(table.index, gaps)}."
        for name, gaps in _gaps(table).items()
        if gaps.any()
    ]
    if problems:
        raise InputError(Message(" ").join([*problems[:10], fix]))


def is_complete(table: pd.DataFrame) -> np.ndarray:
    return ~np.any(list(_gaps(table).values()), axis=0)


def drop_incomplete(table: pd.DataFrame) -> pd.DataFrame:
    if not (incomplete := ~is_complete(table)).any():
        return table
    causes = ", ".join(f"{name!r} ({rows.sum():,})" for name, rows in _gaps(table).items() if rows.any())
    if incomplete.all():
        raise InputError(f"Every row has a missing value, in {causes}. Leave out the emptiest columns.")
    doubt(f"Dropped {incomplete.sum():,} of {len(table):,} rows for missing values in {causes}.")
    return table[~incomplete]
