"""A GeoPackage is a database. It may hold a whole project, and its latest edits may lie in a log beside it."""

import errno
import os
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ..data.columns import listing

_LOGS = ("-wal", "-journal")
# Every map and total has these, whichever release wrote it.
_RESULTS = {"mean", "sd"}


class Contents(NamedTuple):
    """Layers of shapes with their columns, and the names of all else: plain tables, rasters and styles."""

    shapes: dict[str, set[str]]
    others: list[str]


def with_saved_edits(original: str, copy: Path) -> None:
    """Bring into `copy` what a program that has `original` open, as QGIS may, has saved so far."""
    logs = _logs(Path(os.path.realpath(os.path.expanduser(original))))
    for ending, log in logs.items():
        shutil.copyfile(log, f"{copy}{ending}")
    if logs:
        with closing(sqlite3.connect(copy)) as database:
            database.execute("pragma journal_mode = delete")


def layer_name(path: Path) -> str:
    return f"layer_{path.stem}" if path.stem.lower().startswith(("gpkg", "sqlite_")) else path.stem


def check_geopackage(path: Path, is_map: bool = False) -> Contents:
    """Refuse a file in which a new layer would destroy something. A map replaces only results."""
    found, own = _contents(path), layer_name(path).lower()
    lost = [name for name in found.others if name.lower() == own]
    for name, columns in found.shapes.items():
        is_replaced = columns >= _RESULTS or (name.lower() == own and not is_map)
        if len(found.shapes) > 1 or not is_replaced or (found.others and name.lower() != own):
            lost.append(name)
    if lost:
        raise InputError(
            f"{path} holds the layer{'s' * (len(lost) > 1)} {listing(lost)}, which would be lost. Choose another "
            "name, or delete the file first."
        )
    # The last program to close the file removes its log. An old log would be laid over the new file.
    if _logs(Path(os.path.realpath(path))):
        if not path.exists():
            raise InputError(f"{path} is gone, but its -wal or -journal file is not. Delete that, or restore the rest.")
        raise InputError(f"{path} is open in another program, such as QGIS. Close it there, or choose another name.")
    return found


def write_beside_others(path: Path, copy: Path, write: Callable[[Path], None], rows: int) -> None:
    """`copy` becomes the file at `path` with one layer written anew. GDAL hides a failed write, so it is checked."""
    from pyogrio.errors import DataLayerError, DataSourceError

    shutil.copyfile(path, copy)
    try:
        write(copy)
        with _opened(copy) as database:
            (sound,) = database.execute("pragma quick_check").fetchone()
            (count,) = database.execute(f"select count(*) from {_quoted(layer_name(path))}").fetchone()
    except (DataLayerError, DataSourceError, sqlite3.Error) as error:
        raise OSError(errno.EIO, f"Cannot add a layer to {path} ({error}). The old file is unchanged.") from None
    if sound != "ok" or count != rows:
        raise OSError(errno.ENOSPC, "The GeoPackage was not written whole")


def _logs(path: Path) -> dict[str, Path]:
    logs = {ending: Path(f"{path}{ending}") for ending in _LOGS}
    # Some programs keep an empty journal between edits.
    return {ending: log for ending, log in logs.items() if log.is_file() and (ending == "-wal" or log.stat().st_size)}


def _opened(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True, timeout=1))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _contents(path: Path) -> Contents:
    """GDAL's list of layers leaves rasters out."""
    if not path.is_file():
        return Contents({}, [])
    try:
        with _opened(path) as database:
            listed = database.execute("select name from sqlite_master where type in ('table', 'view')")
            tables = [name for (name,) in listed]
            shaped = []
            if "gpkg_geometry_columns" in tables:
                shaped = [name for (name,) in database.execute("select table_name from gpkg_geometry_columns")]
            shapes = {
                name: {column[1] for column in database.execute(f"pragma table_info({_quoted(name)})")}
                for name in shaped
            }
    except sqlite3.OperationalError as error:
        raise InputError(
            f"Cannot see what {path} holds ({error}). Close it elsewhere, or choose another name."
        ) from None
    except sqlite3.DatabaseError:  # no database, or one that was cut short, which writing again mends
        return Contents({}, [])
    internal = ("gpkg_", "rtree_", "sqlite_")
    return Contents(shapes, [name for name in tables if name not in shapes and not name.startswith(internal)])
