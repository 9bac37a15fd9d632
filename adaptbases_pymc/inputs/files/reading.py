"""Reading a table from a file. The format is told from the content, since names often mislead."""

import io
import os
from collections.abc import Mapping

import pandas as pd

from ..._util.hints import NaValues
from ...errors import InputError, argument, one_of
from ..data import size_limits
from ..data.no_data import NoData
from .delimited import read_delimited
from .excel import read_excel
from .other_formats import refuse_other_formats
from .r_files import R_SIGNATURES, read_r
from .stata import is_stata, read_stata
from .undefined_systems import without_undefined_system
from .unpacking import ZIP, file_content
from .vector import read_vector, split_layer, vector_format
from .workbooks import OLD_EXCEL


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
