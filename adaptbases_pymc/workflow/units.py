"""The unit in which a fit's distances are measured, and numbers as people write them."""

import numpy as np
from pyproj import CRS

from ..data.projection import is_geographic
from ..formula import Design

_SHORT = {"metre": "m", "meter": "m", "kilometre": "km", "kilometer": "km", "foot": "ft", "US survey foot": "US ft"}


def distance_unit(design: Design) -> str:
    """That of the planar coordinates. Empty if the fit has no reference system."""
    if design.crs is None:
        return ""
    if is_geographic(design.crs):
        return "km"
    name = CRS(design.crs).axis_info[0].unit_name
    return _SHORT.get(name, name)


def rounded(value: float, digits: int = 3) -> str:
    """Significant digits, with an exponent only where the number would otherwise be very long."""
    if not np.isfinite(value):
        return str(value)
    short = float(f"{value:.{digits}g}")
    return f"{short:,.0f}" if 1000 <= abs(short) < 1e12 else f"{short:g}"
