"""Measured tables, written into the pages of the manual between marker comments."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd


def replace_block(path: Path, name: str, text: str) -> None:
    """Put `text` between `<!-- begin: name -->` and `<!-- end: name -->`, and keep the rest of the page."""
    begin, end = f"<!-- begin: {name} -->", f"<!-- end: {name} -->"
    before, opened, rest = path.read_text(encoding="utf-8").partition(begin)
    _, closed, after = rest.partition(end)
    if not (opened and closed):
        raise ValueError(f"{path} has no block {name!r}. Add the lines {begin} and {end}, in that order.")
    path.write_text(f"{before}{begin}\n\n{text.strip()}\n\n{end}{after}", encoding="utf-8")


def markdown_table(frame: pd.DataFrame) -> str:
    """Cells appear as they are, so round them first. The index is shown unless it only numbers the rows."""
    numbered = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    if not numbered:
        frame = frame.reset_index(names=[name or "" for name in frame.index.names], allow_duplicates=True)
    rows = map(_line, frame.itertuples(index=False))
    return "\n".join([_line(frame.columns), "|---" * frame.shape[1] + "|", *rows])


def _line(cells: Iterable) -> str:
    return "| " + " | ".join("" if pd.isna(cell) else str(cell).replace("|", r"\|") for cell in cells) + " |"


def read_table(path: Path, name: str) -> pd.DataFrame:
    """The table in a block, as text, indexed by its first column."""
    block = path.read_text(encoding="utf-8").partition(f"<!-- begin: {name} -->")[2].partition("<!-- end:")[0]
    header, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in block.splitlines() if line[:1] == "|"
    )
    return pd.DataFrame(rows, columns=header).set_index(header[0])
