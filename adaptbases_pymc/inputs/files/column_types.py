"""From columns of text, as a file spells them, to a DataFrame of numbers, booleans and text."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError, Message, doubt
from ..data.columns import NUMERAL, listing
from ..data.coordinates import names_degrees
from ..data.degrees import is_position, parse_angle
from ..data.no_data import NoData

# A formula that failed, in the languages of the commonest spreadsheets.
_ERRORS = (
    *("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!"),
    *("#NV", "#WERT!", "#ZAHL!", "#BEZUG!", "#VALEUR!", "#NOMBRE!", "#N/D", "#VALOR!", "#¡DIV/0!", "#¡VALOR!"),
)
_NO_VALUE = ("", "NA", *_ERRORS)
# In a column of words these may be words, so they mean "missing" only among numbers and booleans.
NO_NUMBER = (*map(str.lower, _NO_VALUE), "n/a", "<na>", "nan", "null", "none", "\\n", ".", "-", "\u2013", "\u2014")
_SPACES = " \t\n\u00a0\u202f\u2009\u200b"
_GROUPERS = " '\u2019\u00a0\u202f\u2009"
# An apostrophe before a formula's first character only tells a spreadsheet that this is text.
_TEXT_MARK = r"^'([=+\-@])"
_OTHER_MARK = {".": ",", ",": "."}
_TOTAL = re.compile(r"(grand )?totals?( \(.*\))?:?|sum:?|summe|gesamt", re.IGNORECASE)
_AVERAGE = re.compile(r"(mean|average|median|sd|st\.? ?dev|min|max|count|n):?", re.IGNORECASE)
_LABEL = re.compile(
    r"[^\W\d].*[:=]$|(data )?(sources?|notes?|quelle|fuente|fonte|citation|copyright)\b|[*\u2020\u00a9]", re.IGNORECASE
)


def build_frame(
    header: list[str],
    columns: list[pa.ChunkedArray],
    name: str,
    decimal: str | None,
    usual: str | None,
    no_data: NoData,
    pointed: Collection[int] = (),
) -> tuple[pd.DataFrame, str]:
    """The table and its decimal mark, from Arrow arrays of text.

    `usual` is the mark to expect of this kind of file. The `pointed` columns are known to have a point.
    """
    header = [unicodedata.normalize("NFC", re.sub(r"\s*\n\s*", " ", cell.strip(_SPACES))) for cell in header]
    columns = _drop_other_rows(header, [pc.utf8_trim(column, _SPACES) for column in columns], name)
    kept = [j for j, label in enumerate(header) if label or pc.any(pc.not_equal(columns[j], "")).as_py()]
    labels = [re.sub(_TEXT_MARK, r"\1", header[j]) or f"Unnamed: {j}" for j in kept]
    readings = [
        _Column(_emptied(columns[j], no_data.words(label)), label, j in pointed)
        for j, label in zip(kept, labels, strict=True)
    ]
    mark = decimal or _decimal_mark(labels, readings, name, usual)
    frame = pd.DataFrame({j: reading.values(mark) for j, reading in enumerate(readings)})
    return frame.set_axis(labels, axis=1), mark


def is_numeral(cell: str) -> bool:
    return re.fullmatch(NUMERAL, cell) is not None or is_position(cell)


def holds_numbers(cells: list[str]) -> bool:
    present = [cell for cell in cells if cell.lower() not in NO_NUMBER]
    return 2 * sum(map(is_numeral, present)) > len(present)


def _drop_other_rows(header: list[str], columns: list[pa.ChunkedArray], name: str) -> list[pa.ChunkedArray]:
    """Drop empty or ruled rows, repeats of the header, units below it, and notes or totals at the foot."""
    empty = repeated = np.ones(len(columns[0]), dtype=bool)
    for label, column in zip(header, columns, strict=True):
        empty = empty & np.asarray(pc.equal(pc.utf8_ltrim(column, "-"), ""), dtype=bool)
        repeated = repeated & np.asarray(pc.equal(column, label), dtype=bool)
    keep = ~(empty | repeated)
    top = np.flatnonzero(keep)[:20]
    samples = [column.take(top).to_pylist() for column in columns]
    if units := _units(samples):
        keep[top[0]] = False
        doubt(f"The row below the header of {name} holds {listing(units)}, taken as units and left out.")
    numeric = [holds_numbers(cells) for cells in samples]
    for position in np.flatnonzero(keep)[:-41:-1]:
        row = [column[int(position)].as_py() for column in columns]
        first = next(j for j, cell in enumerate(row) if cell)
        is_unique = pc.sum(pc.equal(columns[first], row[first])).as_py() == 1
        numbers = [cell for cell, wanted in zip(row, numeric, strict=True) if wanted and cell.lower() not in NO_NUMBER]
        is_apart = bool(empty[max(position - 3, 0) : position].any())
        if not is_footer(row, [is_numeral(cell) for cell in numbers], is_unique, is_apart):
            break
        keep[position] = False
        doubt(f"The row {row[first][:60]!r} at the foot of {name} is not data, and is left out.")
    return columns if keep.all() else [column.filter(pa.array(keep)) for column in columns]


def _units(columns: list[list[str]]) -> list[str]:
    """The words of a first row that has no number, where they stand above columns of numbers."""
    numeric = [cells for cells in columns if holds_numbers(cells[1:])]
    if len(numeric) < 2 or any(is_numeral(cells[0]) for cells in columns):
        return []
    return [cells[0] for cells in numeric if cells[0].lower() not in NO_NUMBER]


class _Column:
    """One column of text, and the decimal marks under which all of it is numbers."""

    def __init__(self, text: pa.ChunkedArray, label: str, pointed: bool) -> None:
        self.text, self.label, self.pointed = text, label, pointed
        self.present = _plainly_spelled(_without(text, pc.utf8_lower(text), NO_NUMBER))
        self.marks = [mark for mark in ".," if self._all_match(_number_pattern(mark))]
        self.example = None
        if len(self.marks) == 2:
            marked = self.present.filter(pc.match_substring_regex(self.present, "," if pointed else "[.,]"))
            self.example = marked[0].as_py() if len(marked) else None
        if pointed:
            self.marks = [mark for mark in self.marks if mark == "."]

    def values(self, mark: str) -> pd.Series:
        mark = "." if self.pointed else mark
        has_values = self.present.null_count < len(self.present)
        if not has_values and _all_match(self.text, "|".join(map(re.escape, _NO_VALUE))):
            return self._numbers(mark)
        if has_values and mark in self.marks and not self._holds_codes():
            return self._numbers(mark)
        if has_values and self._all_match("(?i)true|false"):
            answers = pc.equal(pc.utf8_lower(self.present), "true").to_pandas()
            return answers.astype("boolean") if self.present.null_count else answers
        if has_values and not self.marks and (degrees := self._degrees()) is not None:
            return degrees
        text = pc.replace_substring_regex(self.text, _TEXT_MARK, r"\1")
        return _without(text, text, _NO_VALUE).to_pandas()

    def _degrees(self) -> pd.Series | None:
        """Decimal degrees, if all are angles and the column's name or a value shows them to be positions."""
        first = self.present.drop_null()[:100].to_pylist()
        if any(np.isnan(parse_angle(cell)[0]) for cell in first):
            return None
        cells = pc.unique(self.present).drop_null().to_pylist()
        if not (names_degrees(self.label) or any(map(is_position, cells))):
            return None
        angles, sides = zip(*map(parse_angle, cells), strict=True)
        # Letters of both axes in one column are left as text, for the fit to name the rows.
        if np.isnan(angles).any() or (set(sides) & set("NS") and set(sides) & set("EW")):
            return None
        return pa.array(angles).take(pc.index_in(self.present, pa.array(cells))).to_pandas()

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


def _all_match(text: pa.ChunkedArray, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(text, f"^(?:{pattern})$"), min_count=0).as_py())


def _plainly_spelled(text: pa.Array) -> pa.Array:
    """Full-width digits, and the negatives (1.5) and 1.5- of ledgers, which would otherwise become categories."""
    if not _all_match(text[:100], "[-+().,0-9\uff0c-\uff19]+"):
        return text
    if not pc.any(pc.match_substring_regex(text, "[)\\-]$|[\uff0c-\uff19]")).as_py():
        return text
    # Without a mark, (1) and 1- are as likely to be labels.
    number = r"([\d.,]*\d[.,]\d+)"
    return pc.replace_substring_regex(pc.utf8_normalize(text, "NFKC"), rf"^\({number}\)$|^{number}-$", r"-\1\2")


def _emptied(text: pa.Array, words: list[str]) -> pa.Array:
    return pc.if_else(pc.is_in(text, pa.array(words)), "", text) if words else text


def _without(text: pa.ChunkedArray, compared: pa.ChunkedArray, tokens: tuple[str, ...]) -> pa.ChunkedArray:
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
        fix = Message('Pass {decimal=","} or {decimal="."} to say which is the decimal mark.')
        if is_decimal or not votes[mark] or votes[_OTHER_MARK[mark]]:
            raise InputError(f"{problem}, where the mark may be decimal or may separate thousands. " + fix)
        doubt(f"{problem}, read as thousands because other columns have the decimal mark {mark!r}. " + fix)
    return mark


def is_note(row: list[str]) -> bool:
    """Whether a row below a wide table is a lone remark, or a label such as "Source:" with its text."""
    filled = [cell for cell in row if cell]
    if len(row) <= 2 or not filled:
        return False
    if filled == row[:1] and re.search(r"[^\W\d]{2}.*[ :]|^#", row[0]):
        return True
    return len(filled) <= (3 if len(row) > 5 else 2) and _LABEL.match(filled[0]) is not None


def is_footer(row: list[str], numerals: list[bool], is_unique: bool, is_apart: bool) -> bool:
    """`numerals` says which of the row's entries in columns of numbers are numbers.

    `is_unique` is whether its first entry is the only one like it in its column, and `is_apart` whether an empty
    row lies just above.
    """
    filled = [cell for cell in row if cell]
    if is_note(row) or (is_unique and _TOTAL.fullmatch(filled[0])):
        return True
    if is_unique and is_apart and _AVERAGE.fullmatch(filled[0]):
        return True
    # Otherwise it has no number where the table has them, and either words there or a gap above.
    is_sparse = len(row) > 2 and len(filled) <= max(2, len(row) / 2)
    return is_sparse and not any(numerals) and (bool(numerals) or is_apart)
