"""The codes that the user declares to mean "no data", as in `na_values=`."""

import re
from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np
import pandas as pd

from ..._util.arguments import column_name
from ..._util.hints import NaValues
from ...errors import InputError
from .columns import factorize, is_text, no_such_column, parse_number

Code = str | float
# Beyond this a number is a raster's or a model's fill value, never a measurement.
HUGE = 1e30


class NoData:
    """A value, a list, or a mapping from column. A list may hold mappings too."""

    def __init__(self, na_values: NaValues) -> None:
        self._everywhere: list[Code] = []
        self._by_column: dict[str, list[Code]] = {}
        if na_values is not None:
            self._add(na_values, None)

    def to_plain(self) -> list[Code | dict[str, list[Code]]] | None:
        """An equal `na_values` that JSON can hold."""
        return [*self._everywhere, *([self._by_column] if self._by_column else [])] or None

    def check_columns(self, available: Iterable[str]) -> None:
        names = [str(name) for name in available]
        for name in self._by_column:
            if name not in names:
                raise no_such_column(name, "na_values", names)

    def words(self, column: str) -> list[str]:
        """The codes of a column that are not numbers."""
        return [code for code in self._codes(column) if isinstance(code, str)]

    def numbers(self, column: str) -> list[float]:
        return [code for code in self._codes(column) if not isinstance(code, str)]

    def blank(self, frame: pd.DataFrame) -> pd.DataFrame:
        """`frame` with missing values in place of the codes. The original is untouched."""
        frame = frame.copy(deep=False)
        for position, name in enumerate(frame.columns):
            if codes := self._codes(str(name)):
                frame.isetitem(position, _blank(frame.iloc[:, position], codes).array)
        return frame

    def _codes(self, column: str) -> list[Code]:
        return [*self._everywhere, *self._by_column.get(column, ())]

    def _add(self, given: object, column: str | None) -> None:
        if isinstance(given, np.ndarray):
            given = given.tolist()
        if isinstance(given, str | Real) and not isinstance(given, bool):
            number = parse_number(str(given).replace("\u2212", "-"))
            codes = self._everywhere if column is None else self._by_column.setdefault(column, [])
            codes.append(str(given).strip() if np.isnan(number) else number)
        elif isinstance(given, Mapping) and column is None:
            for name, values in given.items():
                self._add(values, column_name("Each key of na_values", name))
        elif isinstance(given, Iterable) and not isinstance(given, bytes | Mapping | pd.DataFrame):
            for value in given:
                self._add(value, column)
        else:
            raise InputError(
                f"na_values cannot hold {repr(given)[:60]}. Give a number or a word, a list of them, "
                'or a mapping from column, such as {"depth": -9999}.'
            )


def equals_code(numbers: np.ndarray, code: float) -> np.ndarray:
    if abs(code) >= HUGE:
        # Programs print the largest float to any number of digits, from -3.4e38 on.
        return abs(numbers / code - 1) < 0.06
    # Rasters hold -99.9 in single precision, which makes it -99.9000015.
    return (numbers == code) | (abs(numbers - code) <= (0 if float(np.float32(code)) == code else 1e-7 * abs(code)))


def _blank(column: pd.Series, codes: list[Code]) -> pd.Series:
    is_coded = is_text(column) or column.dtype == object
    if not is_coded and column.dtype.kind not in "iuf":
        return column
    if not is_coded:
        found = _matches(column.to_numpy(dtype=float, na_value=np.nan), codes)
        return column.mask(found) if found.any() else column
    if column.dtype == object and column.map(lambda cell: isinstance(cell, list | dict | np.ndarray)).any():
        return column
    positions, values = factorize(column)
    numbers = np.array([parse_number(value) for value in values], dtype=float)
    is_word = np.array([str(value).strip() in codes for value in values], dtype=bool)
    is_code = is_word | _matches(numbers, codes)
    # A word such as "ND" is all that kept a column of numbers as text. Identifiers such as 007 stay text.
    only_numbers = (is_code | ~np.isnan(numbers)).all() and not any(re.match(r"0\d", str(value)) for value in values)
    if is_word.any() and only_numbers and not isinstance(column.dtype, pd.CategoricalDtype):
        return pd.Series(np.append(np.where(is_code, np.nan, numbers), np.nan)[positions])
    return column.mask(np.append(is_code, False)[positions])


def _matches(numbers: np.ndarray, codes: list[Code]) -> np.ndarray:
    found = np.zeros(len(numbers), dtype=bool)
    with np.errstate(invalid="ignore"):
        for code in codes:
            if not isinstance(code, str):
                found |= (numbers == code) | equals_code(numbers, code)
    return found
