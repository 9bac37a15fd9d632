"""Data frames from R's files and packages, read by R itself."""

from itertools import compress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adaptbases_pymc.errors import InputError

from . import session

R_SUFFIXES = (".rda", ".rdata", ".rds")


def read_r(source: str | PathLike[str], name: str | None = None, *, package: str | None = None) -> pd.DataFrame:
    """Read a data frame from an .rda, .RData or .rds file, or the data set `source` of an R `package`.

    `name` picks one of several frames. Factors keep their levels and order; integer and logical columns
    with missing values become nullable; row names that are text become the index.
    """
    frames = _find(source, package)
    if name is None and len(frames) == 1:
        return _convert(*frames.values())
    matches = [label for label in frames if label == name] or [
        label for label in frames if label.partition("$")[2] == name
    ]
    if len(matches) != 1:
        raise InputError(
            f"{source} holds the data frames {', '.join(frames)}. Choose one with name="
            + ("." if name is None else f", not {name!r}.")
        )
    return _convert(frames[matches[0]])


def read_every_frame(path: Path) -> dict[str, pd.DataFrame]:
    return {name: _convert(frame) for name, frame in _find(path, None).items()}


def existing(source: str | PathLike[str]) -> Path:
    path = Path(source).expanduser()
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path; the working folder is {Path.cwd()}.")
    return path


def _find(source: str | PathLike[str], package: str | None) -> dict[str, Any]:
    if package is not None:
        session.require(package)
    elif Path(source).suffix.lower() in R_SUFFIXES:
        source = existing(source).absolute()
    else:
        raise InputError(
            f"{source} is not an R data file ({', '.join(R_SUFFIXES)}). "
            "For a data set of an R package, give package= as well."
        )
    found = session.call("frames", "find_frames", source=str(source), package=package)
    if not found["frames"]:
        raise InputError(f"{source} holds no data frame. In R, convert it with as.data.frame() and save that.")
    return dict(zip(found["names"], found["frames"], strict=True))


def _convert(frame: Any) -> pd.DataFrame:
    parts = session.call("frames", "describe_frame", frame=frame)
    columns = parts["columns"] or []
    table = pd.DataFrame(dict(enumerate(map(_column, columns))), index=pd.RangeIndex(int(parts["rows"][0])))
    table.columns = pd.Index([column["name"][0] for column in columns])
    return table if parts["labels"] is None else table.set_axis(parts["labels"])


def _column(column: dict[str, Any]) -> Any:
    kind, values = column["kind"][0], column["values"]
    if values is None:
        name = column["name"][0]
        raise InputError(
            f"Column {name!r} is of R type {kind}, which a table of plain values cannot hold. "
            "Drop it in R and save again; for sf geometry, bind sf::st_coordinates() to st_drop_geometry()."
        )
    if kind == "character":
        return pd.Series(values, dtype=str).mask(column["missing"] == 1)
    if kind == "integer64":
        whole = values.view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
    absent = np.isnan(values)
    # R's NA is a signalling NaN, on which NumPy's arithmetic warns.
    values = np.where(absent, np.nan, values)
    match kind:
        case "factor" | "ordered":
            # pandas has no level that means "missing", as addNA() makes.
            real = column["level_missing"] == 0
            code_of_value = np.append(-1, np.where(real, np.cumsum(real) - 1, -1))
            codes = code_of_value[np.nan_to_num(values).astype(int)]
            return pd.Categorical.from_codes(codes, list(compress(column["levels"], real)), kind == "ordered")
        case "integer":
            return pd.array(values, dtype="Int64") if absent.any() else values.astype(np.int64)
        case "logical":
            return pd.array(values, dtype="boolean") if absent.any() else values.astype(bool)
        case "Date":
            return pd.to_datetime(values, unit="D")
        case "POSIXct":
            return pd.to_datetime(values, unit="s", utc=True).tz_convert(column["zone"][0] or "UTC")
        case "difftime":
            return pd.to_timedelta(values, unit="s")
    return values
