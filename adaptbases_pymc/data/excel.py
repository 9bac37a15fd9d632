"""One sheet of an .xlsx workbook."""

import datetime
import io
import itertools
import warnings
from typing import Any

import pandas as pd
import pyarrow as pa

from ..errors import InputError
from .cells import build_frame
from .choice import choose_table
from .header import SAMPLE_ROWS, find_header


def read_excel(content: bytes, name: str, sheet: str | int | None, decimal: str | None) -> pd.DataFrame:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
            rows = _read_cells(content, name, sheet)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl has no error class of its own for a bad file
        raise InputError(f"{name} is damaged, or is not an .xlsx workbook ({error}). Save it again.") from None
    width = max(map(len, rows), default=0)
    for row in rows:
        row.extend([None] * (width - len(row)))
    position = find_header([[_spell(cell, ".") for cell in row] for row in rows[:SAMPLE_ROWS]], name)
    header = [_spell(cell, ".") for cell in rows[position]]
    columns = [pa.array([_spell(row[j], decimal) for row in rows[position + 1 :]], pa.string()) for j in range(width)]
    if decimal is None and any(isinstance(cell, float) for row in rows for cell in row):
        # True numbers were just spelled with a point. Text such as "1,234" is then left for the user to see.
        return build_frame(header, columns, name, ".", usual=".", thousands=False)
    return build_frame(header, columns, name, decimal, usual=".")


def _read_cells(content: bytes, name: str, sheet: str | int | None) -> list[list[Any]]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    try:
        for page in book.worksheets:
            page.reset_dimensions()  # some programs record a wrong size
        in_use = [page.title for page in book.worksheets if page.sheet_state == "visible" and _has_cells(page)]
        titles = in_use if sheet is None else [page.title for page in book.worksheets]
        page = book[choose_table(titles, sheet, name, "sheet")]
        return [_trimmed(row) for row in page.iter_rows(values_only=True)]
    finally:
        book.close()


def _has_cells(page: Any) -> bool:
    return any(map(_trimmed, itertools.islice(page.iter_rows(values_only=True), SAMPLE_ROWS)))


def _trimmed(row: Any) -> list[Any]:
    """Formatting alone can stretch a row to the sheet's last column."""
    cells = list(row)
    while cells and cells[-1] is None:
        cells.pop()
    return cells


def _spell(cell: Any, decimal: str | None) -> str:
    """Cells go the way of text, so that numbers typed as text are read too."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal or ".")
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return "" if cell is None else str(cell)
