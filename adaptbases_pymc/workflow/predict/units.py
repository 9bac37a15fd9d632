"""The unit in which a fit's distances are measured, and numbers as people write them."""

import numpy as np
from pyproj import CRS

from ...inputs.data.projection import is_geographic

_SHORT = {"metre": "m", "meter": "m", "kilometre": "km", "kilometer": "km", "foot": "ft", "US survey foot": "US ft"}
_METRES, _CLOSE = {"m": 1, "km": 1000, "ft": 0.3048, "US ft": 0.3048}, 0.02


def distance_unit(crs: str | None) -> str:
    """That of the planar coordinates. Empty if there is no reference system."""
    if crs is None:
        return ""
    if is_geographic(crs):
        return "km"
    name = CRS(crs).axis_info[0].unit_name
    return _SHORT.get(name, name)


def area_unit(unit: str, ratio: float) -> str:
    """The unit of area in which a square `unit` measures `ratio`. Empty if that is no usual one."""
    if abs(ratio - 1) < _CLOSE:
        return f"{unit}\u00b2" if unit else "the coordinates' units squared"
    if unit not in _METRES:
        return ""
    sizes = {"m\u00b2": 1, "hectares": 1e4, "km\u00b2": 1e6}
    return next((name for name, size in sizes.items() if abs(ratio * size / _METRES[unit] ** 2 - 1) < _CLOSE), "")


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def rounded(value: float, digits: int = 3) -> str:
    """Significant digits, with an exponent only where the number would otherwise be very long."""
    if not np.isfinite(value):
        return str(value)
    short = float(f"{value:.{digits}g}")
    return f"{short:,.0f}" if 1000 <= abs(short) < 1e12 else f"{short:g}"
