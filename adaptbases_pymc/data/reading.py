"""Reading a table from a file. The format is told from the content, since names often mislead."""

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError, one_of
from . import limits
from .columns import listing
from .delimited import read_delimited
from .excel import read_excel
from .r_files import R_SIGNATURES, read_r

_COMPRESSIONS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel file",
    b"SQLite format": "a database or GeoPackage",
    b"\x00\x00\x27\x0a": "a shapefile",
    b"\x89HDF": "a netCDF or HDF5 file, such as a saved fit",
    b"CDF\x01": "a netCDF file",
    b"%PDF": "a PDF document",
    b"<?xml": "an XML document",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
    b"version https://git-lfs": "a Git LFS pointer to the real file",
}


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel (.xlsx), Parquet or R (.rda, .RData, .rds) file, compressed or not.

    `encoding`, `separator` and `decimal` ("." or ",") are detected unless given. `sheet` picks an Excel
    sheet or an R data frame, by name or by position from 0, where the file holds several.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_table needs the path of a file, not {type(path).__name__}.")
    if decimal is not None:
        one_of("decimal", decimal, (".", ","))
    name = os.fspath(path)
    content = _unpack(Path(path).expanduser(), name)
    options = {"encoding": encoding, "separator": separator, "decimal": decimal, "sheet": sheet}
    if content.startswith(b"PAR1"):
        _refuse_options(name, "Parquet", options)
        return _read_parquet(content, name)
    if content.startswith(b"PK\x03\x04"):
        _refuse_options(name, "Excel", options, "decimal", "sheet")
        return read_excel(content, name, sheet, decimal)
    if content.startswith(R_SIGNATURES):
        _refuse_options(name, "R", options, "encoding", "sheet")
        return read_r(content, name, sheet, encoding)
    for signature, description in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"{name} is {description}. Save the table as CSV, .xlsx or Parquet.")
    _refuse_options(name, "text", options, "encoding", "separator", "decimal")
    return read_delimited(content, name, encoding, separator, decimal)


def _refuse_options(name: str, kind: str, options: dict[str, Any], *allowed: str) -> None:
    for option, value in options.items():
        if value is not None and option not in allowed:
            raise InputError(f"{option}= does not apply to {kind} files such as {name}. Leave it out.")


def _unpack(path: Path, name: str) -> bytes:
    try:
        limits.check_file_size(name, path.stat().st_size)
        with path.open("rb") as file:
            content = _read_within_limit(file, name)
    except FileNotFoundError:
        raise InputError(f"The file {name} does not exist. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from None
    try:
        for signature, decompress in _COMPRESSIONS.items():
            if content.startswith(signature):
                with decompress(io.BytesIO(content)) as file:
                    content = _read_within_limit(file, name)
                break
        return _unzip(content, name) if content.startswith(b"PK\x03\x04") else content
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"{name} is damaged or truncated ({error}). Copy or save it again.") from None


def _read_within_limit(file: Any, name: str) -> bytes:
    content = io.BytesIO()
    while piece := file.read(2**24):
        limits.check_file_size(name, content.tell() + len(piece))
        content.write(piece)
    return content.getvalue()


def _unzip(content: bytes, name: str) -> bytes:
    """The one file in an archive. A workbook is an archive too, and is returned as it is."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_file_size(name, sum(member.file_size for member in archive.infolist()))
        members = [member for member in archive.namelist() if not member.startswith("__MACOSX")]
        members = [member for member in members if not member.endswith("/")]
        if "[Content_Types].xml" in members:
            return content
        if len(members) != 1:
            raise InputError(f"{name} is an archive of {listing(members)}. Give one table, as CSV, .xlsx or Parquet.")
        return archive.read(members[0])


def _read_parquet(content: bytes, name: str) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        limits.check_rows(file.metadata.num_rows)
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        limits.check_file_size(name, sum(group.total_byte_size for group in groups))
        return file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged or truncated Parquet file ({error}). Save it again.") from None
