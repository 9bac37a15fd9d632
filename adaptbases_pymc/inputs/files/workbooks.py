"""The sheets of .xlsx and .xls workbooks, as rows of Python values."""

import datetime
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial

from ...errors import InputError

OLD_EXCEL = b"\xd0\xcf\x11\xe0"
Cell = str | float | datetime.date | datetime.time | datetime.timedelta | None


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
