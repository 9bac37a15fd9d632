"""CSV and its relatives, as people and spreadsheets write them."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from ...errors import InputError, Message, doubt
from ..data import size_limits
from ..data.no_data import NoData
from .column_types import build_frame, is_note
from .header import SAMPLE_ROWS, find_header
from .quotes import mend_quotes

# Commas come late, so that they lose a tie: they also appear in numbers and names.
_SEPARATORS = ("\t", ";", "|", ",")
_ROWS_AT_ONCE = 100_000
# UTF-32 comes first, as its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_FIX = Message(
    'Save it as UTF-8, or pass {encoding=}, such as "cp1252", "cp1250", "cp1251", "mac_roman" or "shift_jis".'
)


def read_delimited(
    content: bytes, name: str, encoding: str | None, separator: str | None, decimal: str | None, no_data: NoData
) -> tuple[pd.DataFrame, dict[str, str]]:
    separator = "\t" if separator in ("\\t", "tab") else separator
    if separator is not None and not (isinstance(separator, str) and re.fullmatch(r"[\t !#-~]", separator)):
        raise InputError(f'separator must be one character, such as ";" or "\\t", not {separator!r}.')
    content, encoding = to_utf8(content, name, encoding)
    size_limits.check_rows(content.count(b"\n") - 1)
    if declared := re.match(rb'"?sep=([\t -~])"?[,;\t]*(?=\n)', content):  # Excel's own hint
        separator = separator or declared[1].decode()
        content = content[declared.end() :]
    separator = separator or _find_separator(content, name)
    content, doubts = mend_quotes(content, separator, name)
    for concern in doubts:
        doubt(concern)

    sample = list(itertools.islice(_records(content, separator, name), SAMPLE_ROWS))
    position = find_header([row for _, row in sample], name)
    header_line, header = sample[position]
    below = [row for _, row in sample[position + 1 :] if row]
    if below and all(len(row) == len(header) + 1 and row[-1] for row in below) and _are_row_names(below):
        header = ["", *header]
    columns = _read_regular(content, separator, header_line, len(header))
    if columns is None:
        columns = _read_irregular(content, separator, header_line, len(header), name)
    # Where semicolons separate the columns, a point often separates thousands.
    frame, mark = build_frame(header, columns, name, decimal, None if separator == ";" else ".", no_data)
    shown = {"\t": "tab", " ": "space", ",": "comma", ";": "semicolon"}.get(separator, separator)
    facts = {"format": "text", "encoding": encoding, "separator": shown, "header": f"line {header_line}"}
    return frame, facts | {"decimal": mark}


def _records(content: bytes, separator: str, name: str, strict: bool = False) -> Iterator[tuple[int, list[str]]]:
    """Each row, with the number of the line on which it ends."""
    lines: Any = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    if separator == " ":
        lines = (line.strip(" \n") + "\n" for line in lines)
    elif strict:
        lines = (re.sub(rf'" +(?=[{re.escape(separator)}\n])', '"', line) for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 0
    try:
        for row in reader:
            line = reader.line_num
            yield line, row
    except csv.Error as error:
        raise InputError(
            f"Line {line + 1} of {name} cannot be read ({error}). Look there for a quote that is not closed."
        ) from None


def _find_separator(content: bytes, name: str) -> str:
    """The character that splits the most rows into the same number of cells."""
    start = b"".join(itertools.islice(io.BytesIO(content), 3 * SAMPLE_ROWS))

    def agreement(separator: str) -> int:
        rows = itertools.islice(_records(mend_quotes(start, separator, name)[0], separator, name), SAMPLE_ROWS)
        try:
            widths = Counter(len(row) for _, row in rows if "".join(row).strip())
        except InputError:
            return 0
        split = {width: count for width, count in widths.items() if width > 1}
        return max(split.values(), default=0) if sum(split.values()) >= widths[1] / 2 else 0

    best = max(_SEPARATORS, key=agreement)
    if agreement(best):
        return best
    return " " if agreement(" ") > 1 else ","


def _are_row_names(rows: list[list[str]]) -> bool:
    """R's write.table numbers the rows, and gives that column no cell in the header."""
    labels = [row[0] for row in rows]
    return len(labels) > 1 and labels == [str(number + 1) for number in range(len(labels))]


def _read_regular(content: bytes, separator: str, header_line: int, width: int) -> list[pa.ChunkedArray] | None:
    """The quick way, which gives None unless every row is full and every quote is in its place."""
    body = content.split(b"\n", header_line)[header_line:]
    if not body or separator == " ":
        return None
    if b'"' in body[0] and not _quotes_are_regular(body[0], separator):
        return None
    names = [str(j) for j in range(width)]
    try:
        return arrow_csv.read_csv(
            pa.BufferReader(body[0]),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ).columns
    except pa.ArrowInvalid:
        return None


def _quotes_are_regular(body: bytes, separator: str) -> bool:
    """Arrow lets a stray quote swallow the rows below it without a word."""
    edge = re.escape(separator).encode() + rb"\n"
    quoted = rb'(?<![^%b])"[^"]*+(?:""[^"]*+)*+"(?![^%b])' % (edge, edge)
    return re.fullmatch(rb'[^"]*+(?:%b[^"]*+)*+' % quoted, body) is not None


def _read_irregular(content: bytes, separator: str, header_line: int, width: int, name: str) -> list[pa.ChunkedArray]:
    short_lines = []

    def full_rows() -> Iterator[list[str]]:
        for line, row in _records(content, separator, name, strict=True):
            if line <= header_line or not "".join(row).strip():
                continue
            if "".join(row[width:]).strip():
                raise InputError.of(
                    "Line {} of {} has {} cells but the header, on line {}, has {}. Quote any value that holds "
                    "{!r}, or pass the right {separator=}.",
                    *(line, name, len(row), header_line, width, separator),
                )
            full = row[:width] + [""] * (width - len(row))
            if len(row) < width and not is_note(full):
                short_lines.append(line)
            yield full

    rows = full_rows()
    pieces: list[list[pa.Array]] = [[] for _ in range(width)]
    while block := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        for piece, cells in zip(pieces, zip(*block, strict=True), strict=True):
            piece.append(pa.array(cells, pa.string()))
    if short_lines:
        doubt(
            f"{name} has fewer cells than its header in {len(short_lines):,} of its lines, first line "
            f"{short_lines[0]}. The last columns are read as missing there. Check that it is not truncated."
        )
    return [pa.chunked_array(piece, pa.string()) for piece in pieces]


def to_utf8(content: bytes, name: str, encoding: str | None) -> tuple[bytes, str]:
    """The text without byte-order marks and with a line feed at the end of each line, and its encoding."""
    declared = encoding or _marked_encoding(content)
    try:
        text = content.decode(declared or "utf-8")
    except (LookupError, TypeError):
        raise InputError.of("{encoding=} is not known. {}", _FIX, encoding=encoding) from None
    except UnicodeError as error:
        position = getattr(error, "start", 0)
        if declared:
            line = content.count(b"\n", 0, position) + 1
            raise InputError(f"Line {line} of {name} is not in the encoding {declared}. " + _FIX) from None
        text, declared = _as_western(content, name, position), "cp1252"
    if "\0" in text:
        raise InputError(f"{name} holds zero bytes, so it is not a table of text, or is damaged. " + _FIX)
    # Files joined end to end have marks in the middle, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n").encode(), declared or "utf-8"


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 still shows: every other byte of digits and separators is zero.
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if abs(even - odd) > min(len(content), 2000) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _as_western(content: bytes, name: str, position: int) -> str:
    """A file does not say which code page it uses, so the usual one is taken only with a warning."""
    line = content.count(b"\n", 0, position) + 1
    nearby = re.split(rb"[\r\n]", content[max(position - 20, 0) : position])[-1]
    nearby += re.split(rb"[\r\n]", content[position : position + 20])[0]
    problem = f"{name} is not in the UTF-8 encoding: line {line} has {nearby.decode('cp1252', 'replace')!r}"
    # Other alphabets give runs of high bytes, UTF-8 in part gives pairs, and five bytes are undefined.
    if re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x00\x81\x8d\x8f\x90\x9d]", content):
        raise InputError(f"{problem}. " + _FIX)
    doubt(f"{problem} when read as cp1252. Is that wrong? " + _FIX)
    return content.decode("cp1252")
