"""Finding the row of column names below any titles and notes."""

from collections import Counter

from ...errors import InputError, doubt
from ..data.columns import listing
from .column_types import NO_NUMBER, holds_numbers, is_numeral

SAMPLE_ROWS = 300


def find_header(rows: list[list[str]], name: str) -> int:
    """The position of the header among the first rows: the fullest one above the first row of data."""
    filled = {i: [cell.strip() for cell in row] for i, row in enumerate(rows) if "".join(row).strip()}
    if not filled:
        raise InputError(f"{name} is empty. It needs a row of column names and rows of data.")
    body = list(filled.values())[len(filled) // 2 :]
    width = Counter(map(len, body)).most_common(1)[0][0]
    numeric = [j for j in range(width) if holds_numbers([row[j] for row in body if j < len(row)])]
    above = []
    for i, row in filled.items():
        cells = [row[j] for j in numeric if j < len(row) and row[j].lower() not in NO_NUMBER]
        if len(row) >= width and 2 * len(cells) > len(numeric) and all(map(is_numeral, cells)):
            break
        above.append(i)
    if not above or (len(above) < len(filled) and width > 2 and max(_fullness(filled[i]) for i in above) < 2):
        raise InputError(
            f"{name} has no header: its table begins with the values "
            f"{listing(list(filled.values())[len(above)])}. Add a row of column names."
        )
    # A comment may have any number of commas, so it is the header only if nothing else can be.
    header = max(above, key=lambda i: _rank(filled[i], width))
    skipped = [row for i, row in filled.items() if i < header and not row[0].startswith("#")]
    if wide := [row for row in skipped if len(row) >= width and sum(map(bool, row)) > max(2, width / 2)]:
        doubt(
            f"The header of {name} is taken to be {listing(filled[header])}. The {len(skipped):,} rows above it, such "
            f"as {listing(wide[0])}, are left out as titles. If that is wrong, give every column a name."
        )
    return header


def _rank(row: list[str], width: int) -> tuple[int, bool, bool]:
    return min(_fullness(row), width), len(row) == width, not row[0].startswith("#")


def _fullness(row: list[str]) -> int:
    """Leading blanks count as names, since R and pandas leave their row labels unnamed."""
    first = next(j for j, cell in enumerate(row) if cell)
    named = sum(map(bool, row))
    return named + first if named > 1 or len(row) == 2 else named
