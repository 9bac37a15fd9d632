"""Telling the notes and totals below a table from its last rows."""

import re

_TOTAL = re.compile(r"(grand )?totals?( \(.*\))?:?|sum:?|summe|gesamt", re.IGNORECASE)
_AVERAGE = re.compile(r"(mean|average|median|sd|st\.? ?dev|min|max|count|n):?", re.IGNORECASE)
_LABEL = re.compile(
    r"[^\W\d].*[:=]$|(data )?(sources?|notes?|quelle|fuente|fonte|citation|copyright)\b|[*\u2020\u00a9]", re.IGNORECASE
)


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
