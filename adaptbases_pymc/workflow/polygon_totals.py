"""Totals for polygons. A cell on an edge is shared out by its area, so that no polygon is too small to count."""

import os
from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely

from ..data.columns import name_rows
from ..data.coordinates import has_geometry
from ..data.doubts import doubt
from ..errors import InputError
from ..files import as_frame
from ..files.vector import split_layer
from ..files.writing import beside, expanded
from ..gis.cells import Cells
from ..gis.polygons import moved_shapes, read_boundary, read_polygons
from ..gis.rasters import is_raster
from ..gis.sites import AREA, SHARE
from ..gis.sizes import distinct_cells, people_in, read_areas, shares_of_rows
from ..hints import Client, Columns, PerRow, Polygons, Rasters, Table
from ..posterior import Posterior
from . import totals
from .landscape import as_points, cells_to_total, placed, surroundings_of

_POLYGON = "(polygon)"
_LEAST_COVERED = 0.9
_FILE_ENDINGS = (".gpkg", ".shp", ".zip", ".geojson", ".json", ".parquet", ".geoparquet", ".fgb", ".rds")


def total(
    posterior: Posterior,
    new: "Table | Rasters | None" = None,
    *,
    by: "Columns | Polygons | None" = None,
    area: PerRow | None = None,
    population: "Rasters | None" = None,
    boundary: "Polygons | None" = None,
    statistic: str = "sum",
    threshold: float | None = None,
    level: float = 0.95,
    groups: bool = True,
    cores: int | None = None,
    client: Client = None,
) -> pd.DataFrame:
    design = posterior.design
    if population is not None and area is not None:
        raise InputError("Cells are weighted by area= or by population=, not by both. Leave one out.")
    if (around := surroundings_of(posterior, new, boundary)) is not None:
        frame, edge = cells_to_total(posterior, around, {}), around.boundary
        area = AREA if area is None else area
    else:
        frame = as_frame(new)
        edge = None if boundary is None else read_boundary(boundary, design.coords, design.crs)
        # A sum of intensities is no number of points.
        if area is None and population is None and posterior.family.per_area and statistic == "sum":
            if AREA not in frame.columns:
                raise InputError("A point process gives points in a unit of area. Give the cells' size as area=.")
            area = AREA
    if isinstance(population, str) and not is_raster(population):
        area, population = population, None
    polygons, columns = _split(by, frame)

    def add_up(rows: pd.DataFrame, by: list[str] | None, area: PerRow | None) -> pd.DataFrame:
        return totals.total(
            posterior,
            rows,
            by=by,
            area=area,
            statistic=statistic,
            threshold=threshold,
            level=level,
            groups=groups,
            cores=cores,
            client=client,
        )

    if frame.empty or (polygons is None and population is None and (edge is None or around is not None)):
        return add_up(as_points(frame), by=columns or None, area=area)

    cells, cell, system = _cells(posterior, frame)
    inside = frame[SHARE].to_numpy(float) if SHARE in frame.columns else np.ones(len(frame))
    if population is not None:
        sizes = people_in(cells, system, population)[cell]
    else:
        # A grid's `cell_area` is only the part inside its boundary.
        sizes = read_areas(frame, area) / (inside if isinstance(area, str) and area == AREA else 1)
    if edge is not None:
        (edge,) = moved_shapes(np.array([edge]), design.crs, system, "The boundary")
    if polygons is None:
        share = inside if edge is None else np.minimum(inside, shares_of_rows(cells, cell, edge))
        if not share.any():
            raise InputError("No cell lies inside the boundary. Check its reference system and units.")
        return add_up(as_points(frame)[share > 0], by=columns or None, area=(sizes * share)[share > 0])
    table, shapes = read_polygons(polygons, "The layer of polygons", design.coords, system)
    pairs, covered = _overlay(cells, cell, inside, shapes, edge)
    _report_cover(table.index, covered)
    pairs["weight"] = sizes[pairs["row"]] * pairs["share"]
    found = _by_polygon(add_up, as_points(frame), pairs, columns, covered, statistic)
    chosen = table.iloc[found.pop(_POLYGON)]
    result = beside(chosen.reset_index(drop=True), found).set_axis(chosen.index)
    result.attrs = found.attrs
    return result


def _split(by: "Columns | Polygons | None", frame: pd.DataFrame) -> tuple["Polygons | None", list[str]]:
    """The polygons in `by`, and its columns."""

    def is_polygons(item: object) -> bool:
        if not isinstance(item, str):
            return isinstance(item, os.PathLike | pd.DataFrame | shapely.Geometry) or hasattr(item, "geom_type")
        path = split_layer(item)[0]
        return item not in frame.columns and (path.lower().endswith(_FILE_ENDINGS) or expanded(path).is_file())

    items: list = [] if by is None else list(by) if isinstance(by, list | tuple) and by else [by]
    polygons = [item for item in items if is_polygons(item)]
    columns = [item for item in items if not is_polygons(item)]
    if polygons and all(isinstance(item, shapely.Geometry) for item in polygons):
        return polygons, columns
    if len(polygons) > 1:
        raise InputError("by= takes one layer of polygons, beside any columns. Join the layers, or total each apart.")
    return next(iter(polygons), None), columns


def _cells(posterior: Posterior, frame: pd.DataFrame) -> tuple[Cells, np.ndarray, str | None]:
    """The cells, each row's cell, and the system in which they are laid out."""
    cells, cell = distinct_cells(placed(posterior, frame), posterior.design.crs)
    if cells.lattice is None and has_geometry(frame) and frame.crs is not None:
        own, own_cell = distinct_cells(shapely.get_coordinates(as_points(frame).geometry.to_numpy()))
        if own.lattice is not None:
            return own, own_cell, frame.crs.to_wkt()
    if cells.lattice is None:
        doubt(
            "The cells do not form a regular grid, so each is taken to be the ground nearest to its middle, up to "
            "three quarters of their usual spacing."
        )
    return cells, cell, posterior.design.crs


def _overlay(
    cells: Cells, cell: np.ndarray, inside: np.ndarray, shapes: np.ndarray, edge: shapely.Geometry | None
) -> tuple[pd.DataFrame, np.ndarray]:
    """The share of each row in each polygon that it reaches, and how much of each polygon the rows cover."""
    kept = shapes if edge is None else shapely.intersection([*map(cells.aligned, shapes)], cells.aligned(edge))
    found = [cells.shares(shape) for shape in kept]
    pairs = pd.concat(
        pd.DataFrame({_POLYGON: number, "cell": reached, "whole": share})
        for number, (reached, share, _) in enumerate(found)
    ).merge(pd.DataFrame({"cell": cell, "row": np.arange(len(cell))}))
    pairs["share"] = pairs["whole"]
    if (inside < 1).any():
        # Together the polygons take no more of a cell than its grid's boundary left.
        claimed = shares_of_rows(cells, cell, shapely.union_all(kept))
        pairs["share"] *= (inside / np.maximum(claimed, inside))[pairs["row"]]
    sums = pairs.groupby(_POLYGON)[["share", "whole"]].sum().reindex(range(len(shapes)), fill_value=1)
    ground = np.array([each[2] for each in found]) * (sums["share"] / sums["whole"]).to_numpy()
    return pairs, np.minimum(ground / np.maximum(shapely.area(shapes), np.finfo(float).tiny), 1)


def _report_cover(index: pd.Index, covered: np.ndarray) -> None:
    if not covered.any():
        raise InputError("No polygon overlaps the cells. Check the polygons' reference system and units.")
    notes = []
    if (bare := covered == 0).any():
        notes.append(f"No cell reaches the polygons in {name_rows(index, bare)}, so their results are missing.")
    if (partly := ~bare & (covered < _LEAST_COVERED)).any():
        notes.append(
            f"The cells cover under {_LEAST_COVERED:.0%} of the polygons in {name_rows(index, partly)}, and their "
            "results are for that part alone."
        )
    if notes:
        doubt(" ".join([*notes, "See the column 'covered'."]))


def _by_polygon(
    add_up: Callable[..., pd.DataFrame],
    frame: pd.DataFrame,
    pairs: pd.DataFrame,
    columns: list[str],
    covered: np.ndarray,
    statistic: str,
) -> pd.DataFrame:
    """A row for every polygon, in order, and for each group of the `columns`."""
    if statistic == "mean":
        pairs = pairs[pairs["weight"] > 0]
        if (unweighted := (covered > 0) & ~np.isin(np.arange(len(covered)), pairs[_POLYGON])).any():
            doubt(f"{unweighted.sum():,} of the polygons hold no weight or population, so their means are missing.")
    rows = frame.iloc[pairs["row"]].assign(**{_POLYGON: pairs[_POLYGON].to_numpy()})
    totalled = add_up(rows, by=[_POLYGON, *columns], area=pairs["weight"].to_numpy())
    found, every = totalled.reset_index(), pd.DataFrame({_POLYGON: np.arange(len(covered))})
    if others := [name for name in totalled.index.names if name != _POLYGON]:
        every = every.merge(found[others].drop_duplicates().sort_values(others), how="cross")
    found = every.merge(found, how="left")
    found["covered"], found.attrs = covered[found[_POLYGON]], totalled.attrs
    return found
