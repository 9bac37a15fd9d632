"""The table in an .xlsx or .xls workbook."""

import datetime
import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial

import pandas as pd
import pyarrow as pa

from ...errors import InputError
from ..data.no_data import NoData
from .choice import choose_table
from .column_types import build_frame, holds_numbers
from .header import SAMPLE_ROWS, find_header

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
Cell = str | float | datetime.date | datetime.time | datetime.timedelta | None
_NOTES = re.compile(
    r"\b(notes?|read ?me|meta ?data|about|info(rmation)?|legend|key|code ?book|dictionary|descriptions?|instructions)\b"
)


@dataclass(frozen=True)
class Sheet:
    title: str
    visible: bool
    rows: Callable[[], Iterator[Sequence[Cell]]]


@contextmanager
def open_xlsx(content: bytes) -> Iterator[list[Sheet]]:
    from openpyxl import load_workbook

    with closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True)) as book:
        for page in book.worksheets:
            page.reset_dimensions()  # some programs record a wrong size
        yield [
            Sheet(page.title, page.sheet_state == "visible", partial(page.iter_rows, values_only=True))
            for page in book.worksheets
        ]


@contextmanager
def open_xls(content: bytes, name: str) -> Iterator[list[Sheet]]:
    import xlrd

    if "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError(f"{name} is a password-protected Excel file. Save it without the password.")

    def value(cell: xlrd.sheet.Cell) -> Cell:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return None if cell.value == "" else cell.value

    def rows(page: xlrd.sheet.Sheet) -> Iterator[list[Cell]]:
        return ([value(cell) for cell in row] for row in page.get_rows())

    # xlrd prints its remarks to standard output unless it is given another place.
    with xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True) as book:
        yield [Sheet(page.name, page.visibility == 0, partial(rows, page)) for page in book.sheets()]


def read_excel(
    content: bytes, name: str, sheet: str | int | None, decimal: str | None, no_data: NoData
) -> tuple[pd.DataFrame, dict[str, str]]:
    is_old = content.startswith(OLD_EXCEL)
    ending = ".xls" if is_old else ".xlsx"
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
            with open_xls(content, name) if is_old else open_xlsx(content) as sheets:
                titles = _likely_tables(sheets) if sheet is None else [page.title for page in sheets]
                title = choose_table(titles, sheet, name, "sheet")
                rows = [_trimmed(row) for page in sheets if page.title == title for row in page.rows()]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # neither library has one error class for a bad file
        raise InputError(f"{name} is damaged, or is not an {ending} workbook ({error}). Save it again.") from None
    width = max(map(len, rows), default=0)
    for row in rows:
        row.extend([None] * (width - len(row)))
    position = find_header([[_spell(cell, ".") for cell in row] for row in rows[:SAMPLE_ROWS]], name)
    header, body = [_spell(cell, ".") for cell in rows[position]], rows[position + 1 :]
    columns = [pa.array([_spell(row[j], decimal) for row in body], pa.string()) for j in range(width)]
    # True fractions were just spelled with a point, whatever mark the numbers typed as text have.
    pointed = [j for j in range(width) if decimal is None and any(_is_fraction(row[j]) for row in body)]
    frame, mark = build_frame(header, columns, name, decimal, ".", no_data, pointed)
    return frame, {"format": f"Excel ({ending})", "sheet": title, "header": f"row {position + 1}", "decimal": mark}


def _likely_tables(sheets: list[Sheet]) -> list[str]:
    """The visible sheets that are in use, without those that only hold notes on another."""
    samples = {}
    for page in sheets:
        rows = [_trimmed(row) for row in itertools.islice(page.rows(), SAMPLE_ROWS)] if page.visible else []
        if any(rows):
            samples[page.title] = [[_spell(cell, ".") for cell in row] for row in rows if row]
    unmarked = [title for title in samples if not _NOTES.search(title.casefold().replace("_", " "))]
    tables = [title for title in unmarked if _holds_table(samples[title])]
    return tables or [title for title in samples if _holds_table(samples[title])] or list(samples)


def _holds_table(rows: list[list[str]]) -> bool:
    """Notes are prose, or pairs of a name and its meaning. A table is wider, or has a column of numbers."""
    rows = [row for row in rows if sum(map(bool, row)) > 1]
    columns = [list(cells) for cells in itertools.zip_longest(*rows[1:], fillvalue="") if any(cells)]
    return any(map(holds_numbers, columns)) or (len(columns) > 3 and len(rows) > 2)


def _is_fraction(cell: Cell) -> bool:
    return isinstance(cell, float) and not cell.is_integer()


def _trimmed(row: Sequence[Cell]) -> list[Cell]:
    """Formatting alone can stretch a row to the sheet's last column."""
    cells = list(row)
    while cells and cells[-1] is None:
        cells.pop()
    return cells


def _spell(cell: Cell, decimal: str | None) -> str:
    """Cells go the way of text, so that numbers typed as text are read too."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal or ".")
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return "" if cell is None else str(cell)
