"""The rows to predict at: a file, or the default grid."""

from argparse import Namespace
from contextlib import suppress
from typing import Any

import pandas as pd

from .._util.hints import Rasters
from ..errors import InputError
from ..inputs.data.columns import is_text
from ..inputs.gis.rasters import is_raster
from ..inputs.gis.surroundings import Surroundings
from ..model.posterior import Posterior
from ..workflow.predict.grid import grid_over, surroundings_for
from ..workflow.predict.held import mark_unchosen
from ..workflow.predict.landscape import clipped_cells, with_every_mark, without_held_time
from . import files, flags


def held_values(posterior: Posterior, options: Namespace) -> dict[str, Any]:
    """The values of --set, each in the type of its fitted column."""
    values: dict[str, Any] = {}
    for name, text in options.set or ():
        if name not in posterior.data.columns:
            raise InputError(f"--set names {name!r}, which the fit does not use. It uses: {list(posterior.data)}.")
        column = posterior.data[name]
        if is_text(column) or (name == posterior.design.time and posterior.design.time_is_dates):
            values[name] = text
        elif column.dtype.kind == "b" and text.lower() in ("true", "false"):
            values[name] = text.lower() == "true"
        else:
            try:
                values[name] = pd.to_numeric(text)
            except ValueError:
                raise InputError(f"--set {name}={text}: that column holds numbers.") from None
    return values


def rasters_of(options: Namespace) -> "Rasters | None":
    """Those of --rasters, and NEW if it is one."""
    return [*(options.rasters or ()), *[options.new] * is_raster(options.new)] or None


def has_table(options: Namespace) -> bool:
    """Whether NEW is a table, as opposed to a raster or nothing."""
    if options.new is None or is_raster(options.new):
        if unused := flags.given(options, *flags.READING, *flags.NO_DATA):
            raise InputError(f"--{next(iter(unused)).replace('_', '-')} is for reading NEW, and no such file is given.")
        return False
    if options.size is not None or options.rasters:
        flag = "--rasters" if options.rasters else "--size"
        raise InputError(f"{flag} is for the default grid. Leave it out, or leave NEW out.")
    return True


def cells_of(posterior: Posterior, options: Namespace, clip: bool = True) -> pd.DataFrame:
    values = held_values(posterior, options)
    if not has_table(options):
        return grid_over(posterior, surroundings(posterior, options), options.size, values)
    table = files.read(options.new, options)
    for name, value in values.items():
        table[name] = value
    mark_unchosen(posterior, table, values)
    return clipped_cells(posterior, table, options.boundary) if clip else table


def surroundings(posterior: Posterior, options: Namespace) -> Surroundings:
    return surroundings_for(posterior, rasters_of(options), options.boundary)


def cells_through_time(posterior: Posterior, options: Namespace, summed: bool = True) -> pd.DataFrame:
    """Unless --set names one, the default grid has every time, and if it is to be `summed` every kind of point."""
    cells, chosen = cells_of(posterior, options), dict(options.set or ())
    if has_table(options):
        return cells
    cells = without_held_time(posterior, cells, chosen)
    return with_every_mark(posterior, cells, chosen) if summed else cells


def area_given(options: Namespace, cells: pd.DataFrame | None) -> str | float | None:
    """--area is a column's name, or else a number."""
    if options.area is not None and (cells is None or options.area not in cells.columns):
        with suppress(ValueError):  # neither: the library names the columns
            return float(options.area)
    return options.area
