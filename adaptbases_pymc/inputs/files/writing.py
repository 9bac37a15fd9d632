"""Writing files whole or not at all."""

import csv
import errno
import gzip
import io
import os
import re
import secrets
import shutil
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from ...errors import InputError, Message, doubt
from ..data.columns import is_text
from ..data.coordinates import geometry_names, geometry_points, has_geometry
from ..data.projection import read_crs
from .geopackage import check_geopackage, layer_name, write_beside_others
from .occupants import check_replaceable

VECTOR_ENDINGS = (".gpkg", ".geojson", ".geoparquet")
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".csv.gz": ",", ".tsv.gz": "\t"}
_FORMATS = (*_SEPARATORS, ".xlsx", ".parquet", *VECTOR_ENDINGS)
_EXCEL_SHAPE = (1_048_575, 16_384)
_EXCEL_CELL_LENGTH = 32_767
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_RUNS_AS_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_SIGNED_NUMBER = re.compile(r"[-+](\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")


def expanded(path: str | os.PathLike[str]) -> Path:
    """`path` with `~` as the home folder. Unlike in `Path.expanduser`, a name such as "~map.tif" is no error."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A path must be text or a pathlib.Path, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse now a path that would fail after the long part."""
    _reserve(path)[1].unlink()


def _reserve(path: str | os.PathLike[str]) -> tuple[Path, Path]:
    """The file to replace, and a new empty one beside it."""
    # Through a link, the file that it points to is replaced and the link is kept.
    target = Path(os.path.realpath(expanded(path)))
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {target.parent} does not exist. Create it first.")
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is a folder or a device. Give the name of a file.")
    temporary = target.with_name(f".{secrets.token_hex(6)}-{Path(path).name[-50:]}")
    try:
        temporary.touch(exist_ok=False)  # unlike tempfile, this gives the permissions of any new file
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another folder.") from None
    return target, temporary


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path with the same ending, which replaces `path` only if the block succeeds."""
    target, temporary = _reserve(path)
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
    except OSError as error:
        if error.errno not in _NO_ROOM or hasattr(error, "__notes__"):  # an inner block has explained it
            raise
        # The library's own message names the temporary file, or none.
        failure = OSError(error.errno, f"Cannot write {path}: {os.strerror(error.errno)}.")
        failure.add_note("Any old file is unchanged. Free some space, or choose another disk.")
        raise failure from error
    finally:
        temporary.unlink(missing_ok=True)


def beside(inputs: pd.DataFrame, results: pd.DataFrame) -> pd.DataFrame:
    """Both tables' columns. The results keep their names, which scripts rely on."""
    for name in results.columns.intersection(inputs.columns):
        other = f"{name}_input"
        while other in inputs.columns:
            other += "_input"
        inputs = inputs.rename(columns={name: other})
    return pd.concat([inputs, results], axis=1)


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write `frame` in the format that the ending of `path` names. The index is written if it has a name."""
    ending = next((ending for ending in _FORMATS if str(path).lower().endswith(ending)), None)
    if ending is None:
        raise InputError(f"Cannot tell the format of {path}. End its name with one of: {', '.join(_FORMATS)}.")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    table = (frame.reset_index(named) if named else frame).rename(columns=str)
    spatial = ending in VECTOR_ENDINGS or (ending == ".parquet" and has_geometry(table))
    check_replaceable(expanded(path))
    if not spatial:
        table = without_geometry(table)
    with atomic_path(path) as temporary:
        if spatial:
            write_shapes(table, expanded(path), temporary)
        elif ending == ".parquet":
            _write_parquet(table, temporary)
        elif ending == ".xlsx":
            _write_excel(table, temporary)
        elif ending.endswith(".gz"):
            # gzip stores a name, which some programs restore.
            with temporary.open("wb") as file, gzip.GzipFile(Path(path).name[:-3], "wb", fileobj=file) as packed:
                _write_delimited(table, packed, _SEPARATORS[ending])
        else:
            _write_delimited(table, temporary, _SEPARATORS[ending])


def _write_delimited(table: pd.DataFrame, target: Path | gzip.GzipFile, separator: str) -> None:
    table = table.rename(columns=_defuse)
    has_return = any("\r" in name for name in table.columns)
    for j in range(table.shape[1]):
        if is_text(table.iloc[:, j]):
            text = table.iloc[:, j].astype(object).map(_defuse)
            has_return = has_return or any(isinstance(cell, str) and "\r" in cell for cell in text)
            table.isetitem(j, text)
    # Some Pythons leave a bare carriage return unquoted, and what follows it would start a new row.
    quoting = csv.QUOTE_NONNUMERIC if has_return else csv.QUOTE_MINIMAL
    table.to_csv(target, sep=separator, index=False, lineterminator="\n", quoting=quoting)


def _defuse(cell: object) -> object:
    """A leading apostrophe is how a spreadsheet is told that a cell is text."""
    if isinstance(cell, str) and _RUNS_AS_FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def _write_parquet(table: pd.DataFrame, path: Path) -> None:
    if table.columns.has_duplicates:
        raise InputError("Parquet cannot hold two columns of one name. Rename one, or write CSV.")
    # A Parquet column has one type.
    mixed = [name for name in table.columns if table[name].dtype == object and is_text(table[name])]
    table.astype(dict.fromkeys(mixed, "string")).to_parquet(path, index=False)


def _write_excel(table: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if table.shape[0] > _EXCEL_SHAPE[0] or table.shape[1] > _EXCEL_SHAPE[1]:
        raise InputError(
            f"An Excel sheet holds {_EXCEL_SHAPE[0]:,} rows of {_EXCEL_SHAPE[1]:,} columns, and the table "
            f"has {table.shape[0]:,} of {table.shape[1]:,}. Write CSV or Parquet instead."
        )
    for name, column in table.items():
        for text in [name, *(column if is_text(column) else ())]:
            if isinstance(text, str) and (len(text) > _EXCEL_CELL_LENGTH or ILLEGAL_CHARACTERS_RE.search(text)):
                raise InputError(
                    f"Column {name!r} has text that Excel cannot hold (too long, or control characters): "
                    f"{text[:40]!r}. Write CSV or Parquet instead."
                )
    book = Workbook(write_only=True)
    sheet = book.create_sheet("data")

    def cell(value: object) -> object:
        if pd.isna(value) is True:
            return None
        if isinstance(value, int | float) and abs(value) != float("inf"):
            return value
        if isinstance(value, pd.Timestamp) and value.tz is None:
            return value.to_pydatetime(warn=False)
        text = WriteOnlyCell(sheet, str(value))
        text.data_type = "s"  # openpyxl would store "=..." as a formula
        return text

    sheet.append([cell(name) for name in table.columns])
    for row in table.astype(object).itertuples(index=False, name=None):
        sheet.append([cell(value) for value in row])
    book.save(path)


def without_geometry(table: pd.DataFrame) -> pd.DataFrame:
    """For a plain table. Points become two columns."""
    if not has_geometry(table):
        return table
    plain = pd.DataFrame(table.drop(columns=table.geometry.name))
    if not (table.geom_type.dropna() == "Point").all():
        return plain
    crs = None if table.crs is None else read_crs(table.crs)
    return plain.assign(**dict(zip(geometry_names(table, crs), geometry_points(table, crs).T, strict=True)))


def write_shapes(table: pd.DataFrame, path: Path, temporary: Path) -> None:
    """Fill `temporary`, which is to replace `path`. Text in `table.attrs` is kept as metadata.

    The file is built in memory, since GDAL hides a failed write.
    """
    import pyogrio

    if not has_geometry(table):
        raise InputError(f"The table has no shapes to write to {path}. Write CSV, .xlsx or Parquet instead.")
    notes = {str(key): str(value) for key, value in table.attrs.items() if isinstance(value, str | int | float)}
    ending, shapes, out = path.suffix.lower(), table.geometry.name, io.BytesIO()
    mixed = [name for name in table if name != shapes and table[name].dtype == object and is_text(table[name])]
    table = table.astype(dict.fromkeys(mixed, "string"))
    table.attrs = notes
    if ending == ".gpkg":
        table = table.rename(columns=_distinct(name for name in table if name != shapes))
        # Older releases of GDAL warn of a GeoPackage's later versions.
        options = {"driver": "GPKG", "dataset_options": {"VERSION": "1.2"}, "layer_metadata": notes or None}
    elif ending == ".geojson":
        if table.crs is None:
            doubt(
                f"Programs read GeoJSON as longitude and latitude, but the coordinates in {path} have no reference "
                "system. " + Message("Give {crs=}, or write .gpkg.")
            )
        else:
            table = table.to_crs(4326)
        described = {"DESCRIPTION": "; ".join(f"{key}: {value}" for key, value in notes.items())}
        options = {"driver": "GeoJSON", "layer_options": described if notes else {}}
    else:
        table.to_parquet(out, index=False)
        temporary.write_bytes(out.getvalue())
        return

    def write(target: Path | io.BytesIO) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.write_dataframe(table, target, layer=layer_name(path), **options)

    if ending == ".gpkg" and check_geopackage(path).others:
        write_beside_others(path, temporary, write, len(table))
    else:
        write(out)
        temporary.write_bytes(out.getvalue())


def _distinct(names: Iterable[str]) -> dict[str, str]:
    """A GeoPackage ignores capitals, and has two columns of its own. Results come last, and keep their names."""
    taken, renamed = {"fid", "geom"}, {}
    for name in reversed(list(names)):
        other = name
        while other.lower() in taken:
            other += "_input"
        taken.add(other.lower())
        renamed[name] = other
    return renamed
