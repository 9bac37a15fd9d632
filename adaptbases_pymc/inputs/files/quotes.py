"""Telling quote marks that enclose a cell from those that are only text.

Downloads from GBIF and eBird never quote, and people type inch and ditto marks. Read by the rules of CSV, such a
mark opens a cell that swallows every row down to the next one.
"""

import re
from collections import Counter

from .column_types import is_numeral
from .header import SAMPLE_ROWS

_QUOTED = r' *+"[^"]*+(?:""[^"]*+)*+"'


def mend_quotes(content: bytes, separator: str, name: str) -> tuple[bytes, list[str]]:
    """`content`, line for line, with the stray quotes escaped, and what the user should be told."""
    if b'"' not in content or _all_close_on_their_line(content, separator):
        return content, []
    table = _Lines(content.decode(), separator)
    mended, joined = table.mend()
    doubts = []
    if mended and separator != "\t":
        doubts.append(
            f"{name} has a quote that is not closed in its cell in {len(mended):,} of its lines, first line "
            f"{mended[0]}. It is read as text, and each line as a row. Check those lines."
        )
    for first, last in joined[:5]:
        doubts.append(
            f"Lines {first} to {last} of {name} look like rows, but are read as one, because a quote opens on the "
            "first and closes on the last. If they are rows, they are lost: remove those quotes."
        )
    return "\n".join(table.lines).encode(), doubts


def _all_close_on_their_line(content: bytes, separator: str) -> bool:
    edge = re.escape(separator).encode() + rb"\n"
    inside = rb'[^"\t\n]*+' if separator == "\t" else rb'[^"\n]*+'
    quoted = rb'(?<![^%b])"%b(?:""%b)*+"(?![^%b])' % (edge, inside, inside, edge)
    return re.fullmatch(rb'[^"]*+(?:%b[^"]*+)*+' % quoted, content) is not None


class _Lines:
    def __init__(self, text: str, separator: str) -> None:
        self.lines = text.split("\n")
        self._text = text
        self._separator = separator
        mark = re.escape(separator)
        edge = " +" if separator == " " else mark
        closed = rf"{_QUOTED}(?= *(?:{mark}|\n|\Z))" + ("" if separator == " " else " *")
        self._closed = re.compile(closed)
        self._cell = re.compile(rf"{edge}({closed}|[^{mark}]*)")
        cell = rf'(?>{closed}|(?! *")[^{mark}\n]*)'
        self._record = re.compile(rf"{cell}(?:{edge}{cell})*+(?=\n|\Z)")
        self._width = self._table_width()

    def mend(self) -> tuple[list[int], list[tuple[int, int]]]:
        """Rewrite `lines`. Gives the numbers of those changed, and the spans that may still hide rows."""
        mended, joined = [], []
        start = next_record = 0
        for i, line in enumerate(self.lines):
            position, start = start, start + len(line) + 1
            if i < next_record or '"' not in line:
                continue
            record = self._record.match(self._text, position)
            span = record[0].split("\n") if record else []
            is_stray = record is None or (len(span) > 1 and self._hides_rows(span))
            cells = self._as_row(line)
            if self._separator == "\t" and len(span) == 1:
                is_stray = line.count("\t") + 1 == self._width  # even if two quotes pair up across cells
            elif is_stray and cells is None and self._separator == "\t":
                cells = self._cells(line)
            if is_stray and cells is not None:
                self.lines[i] = self._separator.join(map(self._escaped, cells))
                mended.append(i + 1)
                continue
            next_record = i + len(span)
            if is_stray and span:
                joined.append((i + 1, next_record))
        return mended, joined

    def _cells(self, line: str) -> list[str]:
        """A quote encloses a cell only if it closes at the cell's end."""
        if self._separator == " ":
            return self._cell.findall(" " + line.strip())
        return self._cell.findall(self._separator + line)

    def _as_row(self, line: str) -> list[str] | None:
        """The cells of a line that is a whole row by itself."""
        if self._width < 3 and self._separator != "\t":
            return None  # any sentence with a comma would pass
        readings = (line.split(self._separator), self._cells(line))
        return next((cells for cells in readings if len(cells) == self._width), None)

    def _hides_rows(self, span: list[str]) -> bool:
        """Whether the lines of one record are rows, as opposed to a remark with line breaks in it."""
        rows = [line.split(self._separator) for line in span if line.strip()]
        numerals = [sum(is_numeral(cell.strip('"')) for cell in row) for row in rows]
        full = [len(row) >= self._width for row in rows]
        if self._separator == "\t" and full[0] and any(full[1:]):
            return True
        if full[0] and any(is_full and 2 * n >= numerals[0] for is_full, n in zip(full[1:], numerals[1:], strict=True)):
            return True
        return any(n >= 2 and 2 * len(row) >= self._width for row, n in zip(rows[1:-1], numerals[1:-1], strict=True))

    def _table_width(self) -> int:
        """That of the header: the first line that is as wide as most."""
        sample = [line for line in self.lines[:SAMPLE_ROWS] if line.strip() and not line.startswith("#")]
        widths = [len(self._cells(line)) for line in sample] or [0]
        usual = Counter(widths).most_common(1)[0][0]
        return next(width for width in widths if width >= usual)

    def _escaped(self, cell: str) -> str:
        if '"' not in cell or self._closed.fullmatch(cell):
            return cell
        return '"' + cell.replace('"', '""') + '"'
