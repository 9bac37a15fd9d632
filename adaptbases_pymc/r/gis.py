"""Rasters, windows, grids, polygons and map files, for R. R keeps the surroundings, in the user's own names."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._util.hints import NaValues, PerRow
from ..api import Fit, posterior_of
from ..errors import DataWarning
from ..inputs.data.coordinates import has_geometry
from ..inputs.data.no_data import NoData
from ..inputs.data.projection import read_crs
from ..inputs.files.unpacking import file_content
from ..inputs.files.vector import mended_geojson
from ..inputs.gis.gathering import Sources, Uses
from ..inputs.gis.records import presences
from ..inputs.gis.surroundings import Surroundings
from ..workflow.export.writers import Encoded, export
from ..workflow.predict import patterns, polygon_totals
from ..workflow.predict.grid import GAPS, bare_cells
from ..workflow.report.default_cells import refuse_many_cells, refuse_vast_raster
from .ground import Source, cells_from_r, from_bytes, from_r, table_for_r, to_bytes
from .packing import pack, unpack


def gather(
    data: pd.DataFrame,
    crs: str | None,
    uses: dict[str, list[str]],
    drop: bool,
    response: str | None,
    rasters: Source | None,
    boundary: Source | None,
    background: Source | None,
    area: PerRow | None,
    na_values: NaValues,
) -> dict[str, object]:
    """`data` starts with its coordinates. With a `response` it holds points, which are counted by cell."""
    coords, system = (data.columns[0], data.columns[1]), None if crs is None else read_crs(crs)
    ground = from_r(rasters), from_r(boundary)
    sources = Sources(coords, system, False, lambda _: Uses(**uses), *ground, drop, NoData(na_values))
    if response is None:
        table, around = sources.at_sites(data)
        table = table.drop(columns=data.columns)
    else:
        table, around = sources.as_counts(data, from_r(background), area, response)
    return table_for_r(table) | {"ground": to_bytes(around)}


def fill(ground: bytearray, new: pd.DataFrame, names: list[str], omit: bool) -> dict[str, object]:
    fix = None if omit else "Remove those rows, or add the columns."
    return table_for_r(from_bytes(ground).fill(new, names, fix).drop(columns=new.columns))


def _surroundings(fit: Fit, ground: dict[str, Any]) -> Surroundings:
    """From R's `ground_of`."""
    saved = ground.get("saved")
    around = Surroundings(tuple(ground["coords"]), fit.design.crs) if saved is None else from_bytes(saved)
    around = replace(around, levels=ground["levels"] or {})
    changes = from_r(ground.get("rasters")), from_r(ground.get("boundary"))
    return around.changed(*changes, ground["used"], ground.get("na_values"), ground["numbers"])


def _surroundings_again(fit: Fit, ground: dict[str, Any]) -> Surroundings:
    """For a call beside the one that makes the cells, which reads them too and gives their warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return _surroundings(fit, ground)


def grid(fit: Fit, size: int | None, ground: dict[str, Any]) -> dict[str, object]:
    cells = bare_cells(posterior_of(fit), _surroundings(fit, ground), size)
    return table_for_r(cells) | {"gaps": np.array(cells.attrs.get(GAPS, []), float)}


def check_page(fit: Fit, times: float | None, cells: float = 0, ground: dict[str, Any] | None = None) -> None:
    """Refuse a report on too many cells, before R has made or encoded them."""
    refuse_many_cells(int(cells * (times or 1)))
    if ground is not None:
        refuse_vast_raster(_surroundings_again(fit, ground), None, int(times or 1))


def layers(fit: Fit, ground: dict[str, Any]) -> dict[str, object]:
    """The rasters' names, if they hold all that varies over the map."""
    around = _surroundings_again(fit, ground)
    return {"names": pd.Index(list(around.layers) if around.is_raster else [], str)}


def total(
    fit: Fit,
    new: pd.DataFrame,
    by: list[str],
    polygons: Source | None,
    population: Source | None,
    boundary: Source | None,
    ground: dict[str, Any] | None,
    gaps: list[float] | None,
    **options: Any,
) -> dict[str, object]:
    """`ground` is given if `new` is its grid."""
    groups: list = [*([] if polygons is None else [from_r(polygons)]), *by]
    table = polygon_totals.total(
        posterior_of(fit),
        cells_from_r(fit, new, gaps),
        by=groups or None,
        population=from_r(population),
        boundary=from_r(boundary),
        around=None if ground is None else _surroundings_again(fit, ground),
        **options,
    )
    covers = table.attrs["covers"]
    if has_geometry(table):
        table = pd.DataFrame(table.drop(columns=table.geometry.name)).rename_axis("(polygon)")
    return {"table": table.reset_index(drop=not groups), "covers": covers}


def write_map(
    fit: Fit,
    path: str,
    held: str,
    new: pd.DataFrame | None = None,
    shown: pd.DataFrame | None = None,
    boundary: Source | None = None,
    ground: dict[str, Any] | None = None,
    encode: Callable[[object], object] | None = None,
    saved: bytearray | None = None,
    **options: Any,
) -> None:
    """Either the rows `new`, or the rasters of `ground`, whose tiles the R function `encode` turns into rows.

    `saved` is the fit's own ground.
    """

    def complete(cells: pd.DataFrame) -> pd.DataFrame:
        assert encode is not None
        # R counts rows from 1.
        table = unpack(encode(pack(table_for_r(cells.set_axis(cells.index + 1)))))
        return table.set_axis(table.index - 1)

    around = None if ground is None else _surroundings(fit, ground)
    encoded = Encoded(held, shown, around, complete, None if saved is None else from_bytes(saved))
    export(posterior_of(fit), path, new, boundary=from_r(boundary), encoded=encoded, **options)


def points(fit: Fit, count: int, seed: int, ground: bytearray | None) -> dict[str, object]:
    """Simulated points, each with its pattern and the position of its fitted row."""
    boundary = None if ground is None else from_bytes(ground).boundary
    number, row, xy = patterns.scatter(posterior_of(fit), count, seed, boundary)
    return {"pattern": number + 1, "row": row + 1, "xy": xy}


def geojson(path: str) -> dict[str, object]:
    """The file's text, if sf would pass over some of its features."""
    mended = mended_geojson(file_content(path), path)
    return {"text": None if mended is None else mended.decode(errors="replace")}


def present(records: pd.DataFrame) -> dict[str, object]:
    """The positions of the records that mark no absence."""
    return {"rows": np.flatnonzero(presences(records, ())) + 1}


ACTIONS = (geojson, present, gather, fill, grid, check_page, layers, total, write_map, points)
