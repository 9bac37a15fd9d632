"""Which dimensions of a labelled array run east and north, where their cells lie, and in what system."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from ...errors import InputError
from ..data.coordinates import are_longitude_and_latitude, hint_at_north_first, is_undefined
from .cf_values import numbers_in

# By the CF conventions, this unit means a longitude.
DEGREES_EAST = re.compile("degrees?_?(east|E)")
_SIGNS = {
    "east": (DEGREES_EAST.pattern, r"(grid_)?longitude|projection_x_coordinate", r"r?lon|long|longitude|xc?|easting"),
    "north": (r"degrees?_?(north|N)", r"(grid_)?latitude|projection_y_coordinate", r"r?lat|latitude|yc?|northing"),
}
_METRES = {r"km|kilomet(er|re)s?": 1000, r"m|met(er|re)s?": 1, r"ft|foot|feet": 0.3048, r"us_survey_f..t": 1200 / 3937}
_WKT = ("crs_wkt", "spatial_ref")
_SPELLED_OUT = ("proj4", "proj4text", "proj4string", "proj4_params", "epsg_code", "EPSG_code", "epsg")
# In steps: an axis this near a straight line is even, and one that strays by rounding alone may go this far.
_EVEN, _ROUNDED = 0.02, 0.3
# Steps that grow gradually are a projection's. A jump is a gap, where a wide cell would invent values.
_MOST_GROWTH = 1.3
_EARTH_KM = 40_000


class NoAxesError(InputError):
    """The array does not say where its cells lie."""


class Axis(NamedTuple):
    """From west to east or from north to south, even if the array `is_reversed`.

    `edge` is the outer one. On an uneven axis `step` is the mean, and `lines` has each cell's edge, in steps.
    """

    edge: float
    step: float
    is_reversed: bool
    lines: tuple[float, ...] | None


def map_dimensions(array: xr.DataArray, dataset: xr.Dataset) -> tuple[str, str]:
    """The north and the east dimension. Where nothing tells them, they are the last two."""
    dims = [str(dim) for dim, size in array.sizes.items() if size > 1]
    if len(dims) < 2:
        raise NoAxesError(
            f"The raster {array.name!r} has the dimensions {array.dims}, but needs two, of several cells."
        )
    known = {_direction(dim, coordinate(dim, dataset)): dim for dim in dims}
    rest = [dim for dim in dims if dim not in (known.get("east"), known.get("north"))]
    east = known.get("east") or rest.pop()
    north = known.get("north") or rest.pop()
    if not known.keys() & _SIGNS and hint_at_north_first((east, north)):
        north, east = east, north
    for dim in (north, east):
        if coordinate(dim, dataset) is None:
            raise NoAxesError(
                f"The raster {array.name!r} has no numeric coordinates along {dim!r}. Assign them. If each cell has "
                "its own longitude and latitude, put it on a regular grid first, as gdalwarp does."
            )
    return north, east


def coordinate(dim: str, dataset: xr.Dataset) -> xr.Variable | None:
    """The dimension's own, or else a variable along it such as lat(y)."""
    along = {
        str(name): each for name, each in dataset.variables.items() if each.dims == (dim,) and each.dtype.kind in "iuf"
    }
    return along[dim] if dim in along else next((each for name, each in along.items() if _direction(name, each)), None)


def _direction(name: str, variable: xr.Variable | None) -> str | None:
    attributes = {} if variable is None else variable.attrs
    for sign, text in enumerate((attributes.get("units"), attributes.get("standard_name"))):
        for direction, patterns in _SIGNS.items():
            if re.fullmatch(patterns[sign], str(text)):
                return direction
    named = (direction for direction, patterns in _SIGNS.items() if re.fullmatch(patterns[2], name.lower()))
    return {"X": "east", "Y": "north"}.get(str(attributes.get("axis")).upper()) or next(named, None)


def read_axis(name: str, dim: str, dataset: xr.Dataset, crs: CRS | None, is_east: bool) -> Axis:
    variable = coordinate(dim, dataset)
    assert variable is not None
    middles = xr.conventions.decode_cf_variable(dim, variable, decode_times=False, decode_timedelta=False).to_numpy()
    middles = middles.astype(float) * _stretch(variable, crs)
    if is_east and crs is not None and crs.is_geographic and np.abs(np.diff(middles)).max() > 180:
        middles = np.unwrap(middles, period=360)  # across the date line, or the prime meridian
    if is_reversed := bool((middles[-1] > middles[0]) != is_east):
        middles = middles[::-1]
    steps, count = np.diff(middles), len(middles)
    step, stray = steps.mean(), np.abs(middles - np.linspace(middles[0], middles[-1], count)).max()
    if stray < _EVEN * abs(step) or stray < min(1.01 * np.ptp(steps), _ROUNDED * abs(step)):
        return Axis(float(middles[0] - step / 2), float(step), is_reversed, None)
    if not ((steps * step > 0).all() and np.abs(np.diff(np.log(np.abs(steps)))).max() < np.log(_MOST_GROWTH)):
        raise InputError(
            f"The raster {name!r} is unevenly spaced along {dim!r}, with gaps or out of order. Put it on a regular "
            "grid."
        )
    edges = np.concatenate([[middles[0] - steps[0] / 2], middles[:-1] + steps / 2, [middles[-1] + steps[-1] / 2]])
    step = (edges[-1] - edges[0]) / count
    return Axis(float(edges[0]), float(step), is_reversed, tuple(((edges - edges[0]) / step).tolist()))


def _metres(variable: xr.Variable) -> float | None:
    """In one unit of the axis. pyproj writes km as "1000 metre"."""
    times, _, unit = str(variable.attrs.get("units")).strip().lower().rpartition(" ")
    size = next((size for pattern, size in _METRES.items() if re.fullmatch(pattern, unit)), None)
    return size and size * float([*numbers_in(times), 1][0])


def _stretch(variable: xr.Variable, crs: CRS | None) -> float:
    """From the axis' unit to the system's. Programs write "m" whatever the system's unit is, so that says nothing."""
    if crs is None or not crs.is_projected or (metres := _metres(variable)) in (None, 1):
        return 1
    ratio = metres / crs.axis_info[0].unit_conversion_factor
    return 1 if abs(ratio - 1) < 1e-5 else ratio


def read_system(array: xr.DataArray, dataset: xr.Dataset, north: str, east: str) -> CRS | None:
    across = coordinate(east, dataset)
    assert across is not None
    # The long form is "crs: x y wgs84: lat lon".
    mapping = str(array.attrs.get("grid_mapping", array.encoding.get("grid_mapping"))).partition(":")[0]
    try:
        found = _stated(array, dataset, (mapping, "spatial_ref", "crs"), _metres(across) or 1)
    except (CRSError, KeyError, ValueError, TypeError) as error:
        raise InputError(f"The reference system of the raster {array.name!r} is not known ({error}).") from None
    if found is not None and not is_undefined(found):
        return found.to_2d() if len(found.axis_info) > 2 else found
    return system_of_axes(dataset, north, east)


def system_of_axes(dataset: xr.Dataset, north: str, east: str) -> CRS | None:
    """Longitude and latitude, if the axes say so."""
    across = coordinate(east, dataset)
    assert across is not None
    in_degrees = (
        DEGREES_EAST.fullmatch(str(across.attrs.get("units"))) or across.attrs.get("standard_name") == "longitude"
    )
    # Names alone mislead: R calls any axes longitude and latitude, and rlon is about a rotated pole.
    by_name = are_longitude_and_latitude((east, north)) and east != "rlon" and np.abs(across.to_numpy()).max() <= 360
    return CRS(4326) if in_degrees or by_name else None


def _stated(array: xr.DataArray, dataset: xr.Dataset, names: tuple[str, ...], metres: float) -> CRS | None:
    described = next((dict(dataset[name].attrs) for name in names if name in dataset.variables), {})
    for key in _WKT:
        if described.get(key):
            return CRS(described[key])
    spelled = [described[key] for key in _SPELLED_OUT if key in described]
    if "grid_mapping_name" in described:
        origin = {key: float(numbers_in(described[key])[0]) for key in described if str(key).startswith("false_")}
        # CF gives the false origin in the axes' unit, but files in km often keep it in metres.
        if metres != 1000 or max(map(abs, origin.values()), default=0) < _EARTH_KM:
            described |= {key: value * metres for key, value in origin.items()}
        try:
            return CRS.from_cf(described)
        except (CRSError, KeyError):
            if not spelled:
                raise
    given = next(
        (each for each in (*spelled, array.attrs.get("crs"), dataset.attrs.get("crs")) if each is not None), ""
    )
    return None if isinstance(given, str) and not given else CRS.from_user_input(given)
