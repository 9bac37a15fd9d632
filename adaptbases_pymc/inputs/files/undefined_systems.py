"""A GeoPackage must name a reference system, so it has names for having none. They spread to files made from it."""

import re

import pandas as pd
from pyproj import CRS

from ..data.coordinates import has_geometry

# A GeoPackage must name a reference system, so it has names for having none. They spread to files made from it.
_UNDEFINED = re.compile(r"(?i)(gcs_)?undefined[ _](cartesian[ _]|geographic[ _])?srs.*")
# What GDAL and terra call a plane that lies nowhere.
_NAMELESS = ("", "unnamed", "unknown", "undefined", "cartesian (meter)")


def is_undefined(crs: CRS) -> bool:
    return bool(_UNDEFINED.fullmatch(crs.name)) or (crs.is_engineering and crs.name.lower() in _NAMELESS)


def without_undefined_system(frame: pd.DataFrame) -> pd.DataFrame:
    if has_geometry(frame) and frame.crs is not None and is_undefined(frame.crs):
        return frame.set_crs(None, allow_override=True)
    return frame
