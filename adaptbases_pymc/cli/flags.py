"""Flags that several commands share. Each is named as its Python argument, which the library checks."""

import os
import re
from argparse import ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from typing import Any

from ..field.options import OPTIONS, Amount, Choice, Count, Option, Switch

# The arguments of argparse's `add_argument`.
Flag = dict[str, Any]
Flags = dict[str, Flag]


def number_or_name(text: str) -> int | str:
    return int(text) if text.removeprefix("-").isdecimal() else text


def number_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def named_file(text: str) -> str | dict[str, str]:
    return text if "=" not in text or os.path.isfile(text) else dict([assignment(text)])


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not (name and equals and value):
        raise ArgumentTypeError(f"{text!r} must have the form NAME=VALUE")
    return name, value


def no_data_codes(text: str) -> list[str] | dict[str, list[str]]:
    """CODE or COLUMN=CODE, where several codes may be joined by commas."""
    if os.path.isfile(text):
        raise ArgumentTypeError(f"{text!r} is a file, not a code. Name the files before --na-values")
    column, equals, codes = (part.strip() for part in text.rpartition("="))
    if re.fullmatch(r"-?\d+,\d+", codes):
        raise ArgumentTypeError(f"{codes!r} may be one code or two. Write a decimal point, or give each code apart")
    if not codes or (equals and not column):
        raise ArgumentTypeError(f"{text!r} must have the form CODE or COLUMN=CODE")
    return {column: codes.split(",")} if equals else codes.split(",")


def _text(metavar: str, meaning: str, **more: object) -> Flag:
    return {"metavar": metavar, "help": meaning, **more}


def _count(meaning: str) -> Flag:
    return _text("N", meaning, type=int)


def _switch(meaning: str) -> Flag:
    return {"action": BooleanOptionalAction, "help": meaning}


def _model_flag(option: Option) -> Flag:
    match option:
        case Switch():
            return _switch(option.meaning)
        case Count():
            return _count(option.meaning)
        case Amount():
            return _text("X", option.meaning, type=float)
        case Choice():
            return _text("NAME", option.meaning)


READING: Flags = {
    "encoding": _text("NAME", "the text encoding, such as cp1251"),
    "separator": _text("CHAR", "the character between cells"),
    "decimal": _text("CHAR", "the decimal mark, . or ,"),
    "sheet": _text(
        "NAME", "an Excel sheet, R data frame or GIS layer, by name or position from 0", type=number_or_name
    ),
}
NO_DATA: Flags = {
    "na_values": _text(
        "[COLUMN=]CODE",
        "codes that mean no data, such as -9999 or depth=-9",
        type=no_data_codes,
        nargs="+",
        action="extend",
    ),
}
DATA: Flags = {
    "formula": _text("TEXT", 'such as "catch ~ scale(depth) + C(year)"', required=True),
    "coords": {"nargs": 2, "metavar": ("X", "Y"), "help": "the two coordinate columns; a GIS file needs none"},
    "family": _text("NAME", "such as poisson or tweedie; `adaptbases families` lists them", required=True),
    "link": _text("NAME", "such as cloglog (default: the family's usual link)"),
    "presence": _text("TEXT", 'for a delta family, the formula for presence, such as "~ depth"'),
    "offset": _text("TEXT", 'a column, or an expression such as "log(hooks)"'),
    "trials": _text("COLUMN", "the binomial totals"),
    "weights": _text("COLUMN", "a multiplier for each row's log likelihood"),
    "crs": _text("CRS", "the reference system; with EPSG:4326, X and Y are longitude and latitude"),
    "missing": _text("RULE", "error (the default), or drop to leave incomplete rows out"),
    **NO_DATA,
}
GROUND: Flags = {
    "rasters": _text(
        "[NAME=]FILE", "covariates, as GeoTIFF or netCDF files", type=named_file, nargs="+", action="extend"
    ),
    "boundary": _text("FILE", "polygons to which the map is clipped"),
}
WINDOW: Flags = {
    "background": _text("FILE", "for a point process, the window: a table of cells, a raster or polygons"),
    "area": _text("X|COLUMN", "the size of the background's cells", type=number_or_column),
}
POLYGON_TOTALS: Flags = {
    "population": _text("FILE", "weight the cells by this raster of counts, and not by area"),
    "statistic": {"choices": ("sum", "mean"), "help": "default: sum"},
}
MODEL: Flags = {
    "time": _text("COLUMN", "years, dates or labels; adds a field for each time"),
    "spacetime": _text("NAME", "how that field goes from one time to the next: iid (the default), ar1, rw or off"),
    "time_intercept": _text("NAME", "an intercept for each time: iid, ar1, rw, or off (the default)"),
    "varying": _text("TEXT", "covariates whose slope changes over the map", nargs="+"),
    "preset": _text("NAME", "default, paper or bisquare"),
    "regions": _text("N|COLUMN", "a number of regions, or a column of fixed labels", type=number_or_name),
    "prior": _text("NAME=TEXT", 'such as "local_scale=HalfNormal(1)"; repeatable', type=assignment, action="append"),
    "coefficients": _text("NAME", "shared, or regional for a set in each fixed region"),
}
MODEL |= {name: _model_flag(option) for name, option in OPTIONS.items() if name not in MODEL}
GROUPS: Flags = {"groups": _switch("include the effects of groups such as (1 | boat), as is the default")}
SAMPLING: Flags = {
    "draws": _count("draws kept in each chain"),
    "tune": _count("warm-up draws in each chain"),
    "chains": _count("the number of chains"),
    "sweeps": _count("sweeps between draws"),
    "sampler": _text("NAME", "fast, or reference for the paper's algorithm"),
    "seed": _count("the same seed gives the same numbers"),
}
CHECKPOINT: Flags = {"checkpoint": _text("FOLDER", "repeating a command that was killed resumes from here")}
MACHINES: Flags = {
    "cores": _count("local cores to use (default: all)"),
    "scheduler": _text("ADDRESS", "run on this Dask cluster"),
}
CELLS: Flags = {
    "size": _count("without NEW: cells along the longer side of the grid (default: 100, or the rasters' cells)"),
    "set": _text("COLUMN=VALUE", "hold a column at one value; repeatable", type=assignment, action="append"),
    **GROUND,
}
FOLDS: Flags = {
    "folds": _text("N|COLUMN", "a number of folds (default: 5), or a column of labels", type=number_or_name),
    "blocks": _text("SIDE", "hold out spatial blocks, of this side or a chosen one", type=float, nargs="?", const=True),
}


def add(parser: ArgumentParser, title: str, flags: Flags) -> None:
    group = parser.add_argument_group(title)
    for name, details in flags.items():
        group.add_argument(f"--{name.replace('_', '-')}", **details)


def given(options: Namespace, *names: str) -> dict[str, Any]:
    """The flags that were set, as Python arguments. The others keep the library's defaults."""
    found = {name: value for name in names if (value := getattr(options, name, None)) is not None}
    if "prior" in found:
        found["priors"] = dict(found.pop("prior"))
    if "scheduler" in found:
        found["client"] = found.pop("scheduler")
    return found
