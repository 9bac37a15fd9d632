"""A table from a file or from another library. A file's format is told from its content, since names often mislead."""

import io
import os
import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._util.hints import NaValues, Table
from ...errors import InputError, Message, argument, one_of
from ..data import size_limits
from ..data.coordinates import without_undefined_system
from ..data.no_data import NoData
from .delimited import read_delimited
from .excel import OLD_EXCEL, read_excel
from .r_files import R_SIGNATURES, read_r
from .stata import is_stata, read_stata
from .unpacking import ZIP, file_content
from .vector import read_vector, split_layer, vector_format

_START = rb"(?:\xef\xbb\xbf)?\s*"
_GIS = {
    rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{8}\0\0": "a dBase table. For a shapefile, give its .shp file",
    rb"(?:GEOG|PROJ)CR?S\[": "a reference system. For a shapefile, give its .shp file",
    _START + rb"<.*<(?:kml|gpx)\b": "a KML or GPX file. Save its points as a GeoPackage or as GeoJSON",
    rb"II[*+]\0|MM\0[*+]": Message("a TIFF image or raster, not a table. Give covariates as {rasters=}"),
}
_OTHERS = {
    rb"SQLite format": "a database",
    rb"\x89HDF": "a netCDF or HDF5 file, such as a saved fit",
    rb"CDF[\x01\x02\x05]": "a netCDF file",
    rb"%PDF": "a PDF document",
    rb"\$FL[23]@": "an SPSS file",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"ARROW1\0": "a Feather or Arrow file",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\0 ]": "a 7z, RAR, Zstandard or tar archive",
    _START + rb"<\?xml": "an XML document",
    _START + rb"(?i:<!DOCTYPE|<html|<table)": "a web page",
    _START + rb'(?:\[\s*)?\{\s*"[^"\n]*"\s*:': "a JSON document",
    rb"version https://git-lfs": "a Git LFS pointer to the real file",
}


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    na_values: NaValues = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Parquet, Stata or R (.rda, .RData, .rds) file, compressed or not.

    A shapefile, GeoPackage, GeoJSON, FlatGeobuf, GeoParquet or saved `sf` object gives a GeoDataFrame.

    `encoding`, `separator` and `decimal` ("." or ",") are detected unless given. `sheet` picks an Excel
    sheet, an R data frame or a layer, by name or by position from 0, where the file holds several. `na_values`
    are codes that mean no data, beyond the usual ones: a value, a list, or a mapping from column.
    """
    return read_and_describe(path, encoding, separator, decimal, sheet, na_values)[0]


def read_and_describe(
    path: str | os.PathLike[str],
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    na_values: NaValues = None,
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table, and what was found out about its file: the format, the separator and so on."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_table needs the path of a file, not {type(path).__name__}.")
    if decimal is not None:
        one_of("decimal", decimal, (".", ","))
    (name, sheet), no_data = split_layer(os.fspath(path), sheet), NoData(na_values)
    options = {"encoding": encoding, "separator": separator, "decimal": decimal, "sheet": sheet}
    try:
        content = file_content(name)
        if kind := vector_format(content):
            _refuse_options(name, kind, options, "encoding", "sheet")
            frame, facts = read_vector(content, name, sheet, encoding), {"format": kind}
        elif content.startswith(b"PAR1"):
            _refuse_options(name, "Parquet", options)
            frame, facts = _read_parquet(content, name), {"format": "Parquet"}
        elif content.startswith((ZIP, OLD_EXCEL)):
            _refuse_options(name, "Excel", options, "decimal", "sheet")
            frame, facts = read_excel(content, name, sheet, decimal, no_data)
        elif content.startswith(R_SIGNATURES):
            _refuse_options(name, "R", options, "encoding", "sheet")
            frame, facts = read_r(content, name, sheet, encoding), {"format": "R"}
        elif is_stata(content):
            _refuse_options(name, "Stata", options)
            frame, facts = read_stata(content, name), {"format": "Stata"}
        else:
            refuse_other_formats(content, name)
            _refuse_options(name, "text", options, "encoding", "separator", "decimal")
            frame, facts = read_delimited(content, name, encoding, separator, decimal, no_data)
    except MemoryError:
        raise InputError(
            f"{name} does not fit in memory once unpacked. Save only the rows and columns that you need."
        ) from None
    no_data.check_columns(frame.columns)
    return no_data.blank(without_undefined_system(frame)), facts


def _refuse_options(name: str, kind: str, options: Mapping[str, object], *allowed: str) -> None:
    for option, value in options.items():
        if value is not None and option not in allowed:
            raise InputError(argument(option) + f" does not apply to {kind} files such as {name}. Leave it out.")


def _read_parquet(content: bytes, name: str) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        size_limits.check_rows(file.metadata.num_rows)
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        size_limits.check_file_size(name, sum(group.total_byte_size for group in groups))
        if b"geo" in (file.metadata.metadata or {}):
            import geopandas

            return geopandas.read_parquet(io.BytesIO(content))
        return file.read().to_pandas()
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name} is a damaged or truncated Parquet file ({error}). Save it again.") from None


def refuse_other_formats(content: bytes, name: str) -> None:
    """They are known by their first bytes, so that the refusal can give the true cause."""
    start = content[:4000]
    for signature, description in _GIS.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"{name} is " + description + ".")
    for signature, description in _OTHERS.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"{name} is {description}. Save the table as CSV, .xlsx or Parquet.")


def as_frame(data: Table) -> pd.DataFrame:
    """Return `data` as a DataFrame with text column names, leaving the original untouched.

    `data` is a pandas, polars or Arrow table, a GeoDataFrame, a dict of columns, or the path of a file.
    """
    frame = read_table(data) if isinstance(data, str | os.PathLike) else without_undefined_system(_convert(data))
    size_limits.check_rows(len(frame))
    # An accent is one character or two, depending on the system that typed it.
    names = [unicodedata.normalize("NFC", str(name)) for name in frame.columns]
    if names == list(frame.columns):
        return frame.copy(deep=False)
    if isinstance(frame.columns, pd.MultiIndex):
        raise InputError("The table has several levels of column names. Flatten them to one.")
    return frame.rename(columns=dict(zip(frame.columns, names, strict=True)))


def _convert(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    library = type(data).__module__.partition(".")[0]
    parts = data.values() if isinstance(data, Mapping) else [data]
    if any(type(each).__module__.startswith("xarray") and getattr(each, "ndim", 0) > 1 for each in parts):
        raise InputError.of(
            "A table is needed here, not rasters. Make one of their cells by giving {grid()} the argument {rasters=}."
        )
    if library == "polars" and hasattr(data, "collect"):
        data = data.head(size_limits.MAX_ROWS + 1).collect()
    if library in ("polars", "pyarrow") and hasattr(data, "columns"):
        size_limits.check_rows(len(data))
        return data.to_pandas()
    if isinstance(data, Mapping) or (isinstance(data, np.ndarray) and data.dtype.names):
        try:
            return pd.DataFrame(dict(data) if isinstance(data, Mapping) else data)
        except (ValueError, TypeError) as error:
            raise InputError(f"The columns do not make a table: {error}. Give lists of one length.") from None
    raise InputError(
        "The data must be a pandas or polars table, a GeoDataFrame, a dict of columns or the path of a file, "
        f"not {type(data).__name__}."
    )
