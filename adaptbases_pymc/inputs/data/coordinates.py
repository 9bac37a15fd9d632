"""Reading locations from columns or geometry, and noticing the usual mistakes in them."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pyproj import CRS

from ..._util.arguments import column_name
from ...errors import InputError, Message, doubt
from .area_of_use import warn_if_misplaced
from .columns import as_numbers, name_rows, refuse_rows
from .projection import is_geographic, read_crs
from .stray_points import warn_of_strays

# A point is far outside when it is beyond the fitted box by this share of the box's longer side.
_OUTSIDE_MARGIN = 0.25
_QUARTER_CIRCUMFERENCE_KM = 10_000
# A GeoPackage must name a reference system, so it has names for having none. They spread to files made from it.
_UNDEFINED = re.compile(r"(?i)(gcs_)?undefined[ _](cartesian[ _]|geographic[ _])?srs.*")
# What GDAL and terra call a plane that lies nowhere.
_NAMELESS = ("", "unnamed", "unknown", "undefined", "cartesian (meter)")
_LONGITUDE = re.compile(r"longitud|\b(?:x|dec|dd|gps)?(?:lon|long|longi|lng)(?:num|dd|deg|dec)?\b")
_LATITUDE = re.compile(r"latitud|\b(?:y|dec|dd|gps)?(?:lat|lati)(?:num|dd|deg|dec)?\b")
_EAST = re.compile(
    r"\b(?:(?:utm|coord|point)?(?:x|e|east|easting)(?:coord|utm|km)?|rechtswert|lange|laenge|langengrad|lengtegraad)\b"
)
_NORTH = re.compile(
    r"\b(?:(?:utm|coord|point)?(?:y|n|north|northing)(?:coord|utm|km)?|hochwert|breite|breitengrad|breedtegraad)\b"
)


def coordinate_names(coords: object) -> tuple[str, str]:
    if not isinstance(coords, Sequence | np.ndarray | pd.Index) or isinstance(coords, str) or len(coords) != 2:
        raise InputError.of(
            'coords must name two columns, such as {coords=("x", "y")}. Only a GeoDataFrame of points can do without.'
        )
    first, second = (column_name("Each of coords", name) for name in coords)
    if first == second:
        raise InputError(f"coords names the column {first!r} twice. Give two different columns.")
    return first, second


def has_geometry(frame: pd.DataFrame) -> bool:
    # Asked of the class, since geopandas is optional and a plain table may have a column of this name.
    return hasattr(type(frame), "active_geometry_name") and frame.active_geometry_name in frame.columns


def geometry_crs(frame: pd.DataFrame, crs: str | None) -> str | None:
    if frame.crs is None:
        return crs
    if crs is not None and not frame.crs.to_2d().equals(crs, ignore_axis_order=True):
        raise InputError.of(
            "{crs=} is {!r} but the GeoDataFrame is in {!r}. Leave {crs=} out, or convert the points with to_crs().",
            crs[:60],
            frame.crs.name,
        )
    return read_crs(frame.crs)


def geometry_names(frame: pd.DataFrame, crs: str | None) -> tuple[str, str]:
    """Names for the geometry's two coordinates that hide no column with other values."""
    names = ("longitude", "latitude") if is_geographic(crs) else ("x", "y")
    points = geometry_points(frame, crs).T
    while any(
        name in frame.columns and not np.array_equal(frame[name].to_numpy(), values)
        for name, values in zip(names, points, strict=True)
    ):
        names = f"geometry_{names[0]}", f"geometry_{names[1]}"
    return names


def geometry_points(frame: pd.DataFrame, crs: str | None) -> np.ndarray:
    """The points in the system `crs`, with NaN where the geometry is missing."""
    geometry = frame.geometry
    present = ~(geometry.isna() | geometry.is_empty).to_numpy()
    shapes = geometry.geom_type.rename(geometry.name)
    fix = "Use one point a row, such as the centroid."
    refuse_rows(shapes, present & (shapes != "Point").to_numpy(), "shapes that are not points", fix)
    if geometry.crs is not None:
        if crs is None:
            raise InputError.of(
                "The GeoDataFrame has a reference system but the fit has none, so they cannot be matched. Fit "
                "with {crs=}, or give a plain table with the fit's coordinate columns."
            )
        geometry = geometry.to_crs(crs)
    points = np.full((len(frame), 2), np.nan)
    points[present] = np.column_stack([geometry[present].x, geometry[present].y])
    return points


def read_points(frame: pd.DataFrame, coords: tuple[str, str], in_degrees: bool) -> np.ndarray:
    x, y = (as_numbers(frame[name]) for name in coords)
    if in_degrees:
        fix = "With this crs, coords are (longitude, latitude) in degrees. Check their order and units."
        refuse_rows(frame[coords[1]], abs(y) > 90, "latitudes outside -90 to 90", fix)
        refuse_rows(frame[coords[0]], abs(x) > 360, "longitudes outside -360 to 360", fix)
    return np.column_stack([x, y])


def check_given_points(points: np.ndarray, index: pd.Index, coords: tuple[str, str], crs: str | None) -> None:
    """The usual mistakes in a survey's own coordinates. A saved fit has passed its release's checks for good."""
    in_degrees = is_geographic(crs)
    swapped = Message("{coords=} looks swapped: {} comes first.", "longitude" if in_degrees else "east", coords=coords)
    fix = Message("Pass {coords=}, or rename the columns if their names are wrong.", coords=coords[::-1])
    if in_degrees and are_longitude_and_latitude(coords[::-1]):
        raise InputError(swapped + " " + fix)
    if crs is not None:
        # In many national grids X is the northing, so there ("Y", "X") is the right order.
        x_is_north = not in_degrees and CRS(crs).axis_info[0].direction == "north"
        if hint_at_north_first(coords) and not (x_is_north and "x" in coords[1].lower()):
            doubt(swapped + " " + fix)
        elif in_degrees or not (are_longitude_and_latitude(coords) and _looks_like_degrees(points, coords)):
            warn_if_misplaced(points, coords, crs)
    warn_of_strays(points, index, coords, in_degrees)


def check_fitted_points(planar: np.ndarray, coords: tuple[str, str], in_degrees: bool) -> None:
    if not np.ptp(planar, axis=0).any():
        raise InputError(f"All rows have the same location in {coords!r}. A map needs several locations.")
    if in_degrees and np.hypot(*planar.T).max() > _QUARTER_CIRCUMFERENCE_KM:
        doubt(
            f"The points in {coords!r} cover more than a hemisphere, so distances at the far edge are "
            "stretched on the plane. Look for stray points, or fit each continent or ocean apart."
        )
    if not in_degrees and _looks_like_degrees(planar, coords):
        doubt(
            f"The coordinates {coords!r} look like degrees but are treated as planar, which stretches east-west "
            "distances. " + Message('If they are degrees, pass {crs="EPSG:4326"} with coords as (longitude, latitude).')
        )


def warn_if_outside(planar: np.ndarray, box: np.ndarray, index: pd.Index, coords: tuple[str, str]) -> None:
    """`box` holds the lower and the upper corner of the fitted points."""
    margin = _OUTSIDE_MARGIN * (box[1] - box[0]).max()
    outside = ((planar < box[0] - margin) | (planar > box[1] + margin)).any(axis=1)
    if outside.any():
        doubt(
            f"{outside.sum():,} of {len(planar):,} points lie far outside the fitted area: "
            f"{name_rows(index, outside)}. The data say nothing of the field there. Check that "
            f"{coords!r} have the same units as in the fit, are not swapped, have not lost a minus "
            "sign, and are not (0, 0) for a missing position."
        )


def _looks_like_degrees(xy: np.ndarray, coords: tuple[str, str]) -> bool:
    low, high = xy.min(axis=0), xy.max(axis=0)
    reach = np.maximum(-low, high)
    if reach.min() > 90 or reach.max() > 360:
        return False
    if are_longitude_and_latitude(coords) or are_longitude_and_latitude(coords[::-1]):
        return True
    # Plots, simulations and pixel grids are small numbers too, but they start near zero or are whole.
    slack = 0.1 * (high - low)
    around_origin = ((low <= slack) & (high >= -slack)).all()
    return bool(reach.max() > 10 and not around_origin and (xy != np.round(xy)).any())


def is_undefined(crs: CRS) -> bool:
    return bool(_UNDEFINED.fullmatch(crs.name)) or (crs.is_engineering and crs.name.lower() in _NAMELESS)


def without_undefined_system(frame: pd.DataFrame) -> pd.DataFrame:
    if has_geometry(frame) and frame.crs is not None and is_undefined(frame.crs):
        return frame.set_crs(None, allow_override=True)
    return frame


def names_degrees(name: str) -> bool:
    return bool(_LONGITUDE.search(_words(name)) or _LATITUDE.search(_words(name)))


def are_longitude_and_latitude(coords: Sequence[str]) -> bool:
    first, second = map(_words, coords)
    if _LONGITUDE.search(first) and _LATITUDE.search(second):
        return True
    # Names in one case, such as SHOOTLONG and SHOOTLAT, differ only in that part.
    return any(
        first[: found.start()] + "lat" + first[found.start() + len(spelling) :] == second
        for found in re.finditer("lon|lng", first)
        for spelling in ("lon", "long", "lng")
        if first.startswith(spelling, found.start())
    )


def hint_at_north_first(coords: Sequence[str]) -> bool:
    """Weaker evidence than latitude before longitude: ("Y", "X"), ("northing", "easting"), ("lat", "x")."""
    first, second = map(_words, coords)
    if _LONGITUDE.search(first) or _LATITUDE.search(second) or (_EAST.search(first) and _NORTH.search(second)):
        return False
    return bool(_LATITUDE.search(first) or _LONGITUDE.search(second) or (_NORTH.search(first) and _EAST.search(second)))


def _words(name: str) -> str:
    """Such as "shoot lat" from ShootLat, and "gps lat" from GPSLat_2."""
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", letters)
    return " ".join(re.findall(r"[a-z]+", spaced.lower()))
