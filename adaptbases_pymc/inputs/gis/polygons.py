"""Boundaries and reporting areas, from whatever holds them."""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..._util.hints import Polygons
from ...errors import InputError, doubt
from ..data.columns import as_numbers, name_rows
from ..data.coordinates import has_geometry
from ..data.projection import is_geographic
from ..files import as_frame
from .date_line import about, in_one_piece, mended, rejoined
from .systems import moved, transformer, warn_if_unmatched

# A straight edge curves in another system, so it is cut into pieces of this share of the polygon's size.
_PIECE = 0.005
# In metres. Only the edge of a world map parts the ends of such a piece by more.
_TORN = 1e7


def holds_polygons(frame: pd.DataFrame) -> bool:
    return has_geometry(frame) and bool(frame.geom_type.isin(["Polygon", "MultiPolygon"]).any())


def as_shapes(source: Polygons) -> pd.DataFrame:
    """`source` as a table, which has a geometry if `source` has one."""
    import geopandas

    if isinstance(source, shapely.Geometry):
        source = [source]
    if isinstance(source, list | tuple) and source and all(isinstance(each, shapely.Geometry) for each in source):
        source = geopandas.GeoSeries(source)
    return as_frame(geopandas.GeoDataFrame(geometry=source) if isinstance(source, geopandas.GeoSeries) else source)


def read_polygons(
    source: Polygons, role: str, coords: Sequence[str], crs: str | None
) -> tuple[pd.DataFrame, np.ndarray]:
    """The table as it was given, and its shapes in the system `crs`. A plain table is one ring's vertices."""
    import geopandas

    subject = f"{role} {os.fspath(source)}" if isinstance(source, str | os.PathLike) else role
    table = as_shapes(source)
    if not has_geometry(table):
        if not set(coords) <= set(table.columns) or len(table) < 3:
            raise InputError(
                f"{subject} holds no polygons. Give a GeoDataFrame, a GIS file, or a table of one ring's vertices "
                f"with the columns {tuple(coords)!r}."
            )
        ring = shapely.Polygon(np.column_stack([as_numbers(table[name]) for name in coords]))
        table = geopandas.GeoDataFrame(geometry=[ring], crs=crs)
    if len(table) == 0:
        raise InputError(f"{subject} has no rows. Check any filter applied to it.")
    shapes = shapely.force_2d(table.geometry.to_numpy())
    if (others := shapely.get_dimensions(shapes) != 2).any():
        raise InputError(
            f"{subject} has no polygon in {name_rows(table.index, others)}. Remove those rows, or give points and "
            "lines an area with buffer()."
        )
    own = None if table.crs is None else table.crs.to_2d().to_wkt()
    # A bare shape cannot carry a system.
    if not isinstance(source, shapely.Geometry | list | tuple):
        warn_if_unmatched(subject, own, crs)
    if is_geographic(own or crs):
        shapes = np.array([rejoined(shape) for shape in shapes])
    if (broken := ~shapely.is_valid(shapes)).any():
        doubt(
            f"{subject} has invalid polygons in {name_rows(table.index, broken)} "
            f"({shapely.is_valid_reason(shapes[broken][0])}). They were mended; check them in a GIS."
        )
    return table, moved_shapes(_mended(shapes), own, crs, subject)


def moved_shapes(shapes: np.ndarray, source: str | None, target: str | None, subject: str) -> np.ndarray:
    if transformer(source, target) is None:
        return shapes
    pieces = np.maximum(_PIECE * shapely.length(shapely.envelope(shapes)) / 4, 1e-9)
    found = _moved(shapely.segmentize(shapes, pieces), source, target, subject)
    if is_geographic(target):
        return _mended(np.array([rejoined(shape, projected=True) for shape in found]))
    assert target is not None
    for number in np.flatnonzero([_is_torn(shape, target) for shape in found]):
        (in_degrees,) = moved_shapes(shapes[[number]], source, "EPSG:4326", subject)
        middle = _central_meridian(target)
        within = about(in_degrees, middle).intersection(shapely.box(middle - 179.9999, -90, middle + 179.9999, 90))
        found[number] = _moved(shapely.segmentize(np.array([within]), 0.1), "EPSG:4326", target, subject)[0]
    return _mended(found)


def _moved(shapes: np.ndarray, source: str | None, target: str | None, subject: str) -> np.ndarray:
    shapes = shapely.transform(shapes, lambda xy: moved(xy, source, target))
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise InputError(
            f"{subject} cannot be placed in the sites' reference system. Check its own, or cut it smaller."
        )
    return shapes


def _is_torn(shape: shapely.Geometry, crs: str) -> bool:
    west, _, east, _ = shape.bounds
    if not east - west > _TORN / 1000 or east - west < (
        longest := _TORN / CRS(crs).axis_info[0].unit_conversion_factor
    ):
        return False
    rings = shapely.get_rings(shapely.get_parts(shape))
    return any(abs(np.diff(shapely.get_coordinates(ring)[:, 0])).max() > longest for ring in rings)


def _central_meridian(crs: str) -> float:
    system = CRS(crs)
    conversion = (system.source_crs if system.is_bound and system.source_crs else system).coordinate_operation
    found = [each for each in conversion.params if each.name.startswith("Longitude")] if conversion else []
    return float(np.degrees(float(found[0].value) * found[0].unit_conversion_factor)) if found else 0.0


def _mended(shapes: np.ndarray) -> np.ndarray:
    return np.array([mended(shape) for shape in shapes])


def read_boundary(source: Polygons, coords: Sequence[str], crs: str | None) -> shapely.Geometry:
    """All the polygons as one. Their holes stay holes."""
    return in_one_piece(shapely.union_all(read_polygons(source, "The boundary", coords, crs)[1]), crs)
