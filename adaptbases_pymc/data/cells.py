"""From columns of text, as a file spells them, to a DataFrame of numbers, booleans and text."""

import re
import unicodedata
import warnings
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import DataWarning, InputError
from .columns import NUMERAL, listing

_NO_VALUE = ("", "NA", "#N/A")
# In a column of words these may be words, so they mean "missing" only among numbers and booleans.
NO_NUMBER = ("", "na", "#n/a", "n/a", "<na>", "nan", "null", "none", "\\n", ".", "-", "\u2013", "\u2014")
_SPACES = " \t\n\u00a0\u202f\u2009\u200b"
_GROUPERS = " '\u2019\u00a0\u202f\u2009"
# An apostrophe before a formula's first character only tells a spreadsheet that this is text.
_TEXT_MARK = r"^'([=+\-@])"
_OTHER_MARK = {".": ",", ",": "."}
_TOTAL = re.compile(r"(grand )?totals?:?|sum|summe", re.IGNORECASE)


def build_frame(
    header: list[str],
    columns: list[Any],
    name: str,
    decimal: str | None,
    usual: str | None,
    thousands: bool = True,
) -> pd.DataFrame:
    """`columns` are Arrow arrays of text. `usual` is the decimal mark to expect of this kind of file."""
    header = [unicodedata.normalize("NFC", re.sub(r"\s*\n\s*", " ", cell.strip(_SPACES))) for cell in header]
    columns = _drop_other_rows(header, [pc.utf8_trim(column, _SPACES) for column in columns], name)
    kept = [j for j, label in enumerate(header) if label or pc.any(pc.not_equal(columns[j], "")).as_py()]
    labels = [re.sub(_TEXT_MARK, r"\1", header[j]) or f"Unnamed: {j}" for j in kept]
    readings = [_Column(columns[j]) for j in kept]
    mark = decimal or _decimal_mark(labels, readings, name, usual)
    frame = pd.DataFrame({j: reading.values(mark, thousands) for j, reading in enumerate(readings)})
    return frame.set_axis(labels, axis=1)


def is_numeral(cell: str) -> bool:
    return re.fullmatch(NUMERAL, cell) is not None


def holds_numbers(cells: list[str]) -> bool:
    present = [cell for cell in cells if cell.lower() not in NO_NUMBER]
    return 2 * sum(map(is_numeral, present)) > len(present)


def is_note(row: list[str]) -> bool:
    """Whether a row below a wide table is a lone remark."""
    return len(row) > 2 and not any(row[1:]) and bool(re.search(r"[^\W\d]{2}.*[ :]|^#", row[0]))


def _drop_other_rows(header: list[str], columns: list[Any], name: str) -> list[Any]:
    """Drop empty or ruled rows, repeats of the header, units below it, and notes or totals at the foot."""
    empty = repeated = np.ones(len(columns[0]), dtype=bool)
    for label, column in zip(header, columns, strict=True):
        empty = empty & np.asarray(pc.equal(pc.utf8_ltrim(column, "-"), ""), dtype=bool)
        repeated = repeated & np.asarray(pc.equal(column, label), dtype=bool)
    keep = ~(empty | repeated)
    top = np.flatnonzero(keep)[:20]
    if units := _units([column.take(top).to_pylist() for column in columns]):
        keep[top[0]] = False
        message = f"The row below the header of {name} holds {listing(units)}, taken as units and left out."
        warnings.warn(message, DataWarning, stacklevel=5)
    for position in np.flatnonzero(keep)[:-21:-1]:
        row = [column[int(position)].as_py() for column in columns]
        is_total = _TOTAL.fullmatch(row[0]) and pc.sum(pc.equal(columns[0], row[0])).as_py() == 1
        if not (is_total or is_note(row)):
            break
        keep[position] = False
        message = f"The row {row[0][:60]!r} at the foot of {name} is not data, and is left out."
        warnings.warn(message, DataWarning, stacklevel=5)
    return columns if keep.all() else [column.filter(pa.array(keep)) for column in columns]


def _units(columns: list[list[str]]) -> list[str]:
    """The words of a first row that has no number, where they stand above columns of numbers."""
    numeric = [cells for cells in columns if holds_numbers(cells[1:])]
    if len(numeric) < 2 or any(is_numeral(cells[0]) for cells in columns):
        return []
    return [cells[0] for cells in numeric if cells[0].lower() not in NO_NUMBER]


class _Column:
    """One column of text, and the decimal marks under which all of it is numbers."""

    def __init__(self, text: Any) -> None:
        self.text = text
        self.present = _without(text, pc.utf8_lower(text), NO_NUMBER)
        self.marks = [mark for mark in ".," if self._all_match(_number_pattern(mark))]
        self.example = None
        if len(self.marks) == 2:
            marked = self.present.filter(pc.match_substring_regex(self.present, "[.,]"))
            self.example = marked[0].as_py() if len(marked) else None

    def values(self, mark: str, thousands: bool) -> pd.Series:
        is_doubtful = not thousands and self.example is not None and mark not in self.example
        has_values = self.present.null_count < len(self.present)
        if not has_values and _all_match(self.text, "|".join(_NO_VALUE)):
            return self._numbers(mark)
        if has_values and mark in self.marks and not is_doubtful and not self._holds_codes():
            return self._numbers(mark)
        if has_values and self._all_match("(?i)true|false"):
            answers = pc.equal(pc.utf8_lower(self.present), "true").to_pandas()
            return answers.astype("boolean") if self.present.null_count else answers
        text = pc.replace_substring_regex(self.text, _TEXT_MARK, r"\1")
        return _without(text, text, _NO_VALUE).to_pandas()

    def _holds_codes(self) -> bool:
        """Whole numbers with leading zeros, or too long to hold, are identifiers and must not change."""
        return self._all_match(r"\d+") and bool(
            pc.any(pc.match_substring_regex(self.present, r"^(0\d|\d{19})")).as_py()
        )

    def _numbers(self, mark: str) -> pd.Series:
        digits = pc.replace_substring_regex(self.present, f"[{_GROUPERS}{_OTHER_MARK[mark]}]|^[+]", "")
        digits = pc.replace_substring(pc.replace_substring(digits, "\u2212", "-"), ",", ".")
        whole = not digits.null_count and _all_match(digits, r"-?\d{1,18}")
        return pc.cast(digits, pa.int64() if whole else pa.float64()).to_pandas()

    def _all_match(self, pattern: str) -> bool:
        # The first rows settle most columns that do not match.
        return _all_match(self.present[:100], pattern) and _all_match(self.present, pattern)


def _all_match(text: Any, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(text, f"^(?:{pattern})$"), min_count=0).as_py())


def _without(text: Any, compared: Any, tokens: tuple[str, ...]) -> Any:
    return pc.if_else(pc.is_in(compared, pa.array(tokens)), pa.scalar(None, text.type), text)


def _number_pattern(mark: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_GROUPERS}{_OTHER_MARK[mark]}]\d{{3}})+"
    digits = rf"(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    return f"[-+\u2212]?(?:{digits}|(?i:inf|infinity))"


def _decimal_mark(labels: list[str], columns: list[_Column], name: str, usual: str | None) -> str:
    """1,234 can be read in two ways. The file's other columns decide, or else the user must."""
    votes = {mark: sum(column.marks == [mark] for column in columns) for mark in ".,"}
    mark = "," if votes[","] > votes["."] else "."
    for label, column in zip(labels, columns, strict=True):
        if column.example is None:
            continue
        is_decimal = mark in column.example
        if is_decimal and (votes[mark] or mark == usual):
            continue
        problem = f"Column {label!r} of {name} has values such as {column.example!r}"
        fix = 'Pass decimal="," or decimal="." to say which is the decimal mark.'
        if is_decimal or not votes[mark] or votes[_OTHER_MARK[mark]]:
            raise InputError(f"{problem}, where the mark may be decimal or may separate thousands. {fix}")
        message = f"{problem}, read as thousands because other columns have the decimal mark {mark!r}. {fix}"
        warnings.warn(message, DataWarning, stacklevel=5)
    return mark
