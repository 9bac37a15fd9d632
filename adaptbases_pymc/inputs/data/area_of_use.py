"""Whether points lie where their reference system is used, and if not, which mistake explains it."""

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from ...errors import Message, doubt

_SAMPLE = 1000
# No place on Earth is further than this many kilometres from a system's origin.
_MOST_KILOMETRES = 20_100
# Degrees beyond the stated area. Surveys often stretch one UTM zone over its neighbours.
_NEAR, _FAR = 3.0, 25.0


def warn_if_misplaced(points: np.ndarray, coords: tuple[str, str], crs: str) -> None:
    system = CRS(crs)
    sample = points[:: max(len(points) // _SAMPLE, 1)]
    try:
        cause = _wrong_units(sample, system) or _wrong_place(sample, system, coords)
    except ProjError:  # a local grid, which has no place on the Earth to compare with
        return
    if cause:
        x, y = sample[0]
        label = system.name if system.name != "unknown" else "that was given"
        doubt(
            f"The {len(points):,} rows of {coords!r}, such as ({x:.8g}, {y:.8g}), do not suit the reference system "
            f"{label}, so areas and exported maps will be wrong. " + cause
        )


def warn_if_in_kilometres(points: np.ndarray, coords: tuple[str, str], crs: str | None) -> bool:
    """The one mistake that changes areas. A saved fit's own warning is long forgotten when it is used."""
    try:
        found = crs is not None and _wrong_units(points[:: max(len(points) // _SAMPLE, 1)], CRS(crs)) is not None
    except ProjError:
        return False
    if found and crs is not None:
        warn_if_misplaced(points, coords, crs)
    return found


def _wrong_units(xy: np.ndarray, system: CRS) -> str | None:
    if not system.is_projected:
        return None
    axis = system.axis_info[0]
    if axis.unit_conversion_factor > 1 or np.median(abs(xy).max(axis=1)) > _MOST_KILOMETRES:
        return None
    factor = 1000 / axis.unit_conversion_factor
    if system.area_of_use is not None:
        is_suspect = _lies_in_area(xy * factor, system, _NEAR if _lies_in_area(xy, system, 0) else _FAR)
    else:
        # A plane centred on the survey has small coordinates by design. One with a false origin does not.
        conversion = (system.source_crs if system.is_bound else system).coordinate_operation  # type: ignore[union-attr]
        shifts = (
            [float(p.value) for p in conversion.params if "asting" in p.name or "orthing" in p.name]
            if conversion
            else []
        )
        is_suspect = max(map(abs, shifts), default=0) > 5 * _MOST_KILOMETRES
    if not is_suspect:
        return None
    return (
        f"They look like kilometres, but its unit is the {axis.unit_name} (most such systems are in metres). "
        f"Multiply them by {factor:.6g}, or give a system in kilometres, such as one with +units=km."
    )


def _wrong_place(xy: np.ndarray, system: CRS, coords: tuple[str, str]) -> str | None:
    if system.area_of_use is None or _lies_in_area(xy, system, _FAR):
        return None
    repairs = [
        (xy[:, ::-1], Message("The axes look swapped: east comes first. Pass {coords=}.", coords=coords[::-1])),
        (xy * [-1, 1], f"{coords[0]!r} seems to have lost its minus sign, or gained one."),
        (xy * [1, -1], f"{coords[1]!r} seems to have lost its minus sign, or gained one."),
    ]
    if system.is_projected:
        repairs.append((xy / 1000, "They look like metres in a system of kilometres. Divide them by 1000."))
    for mended, cause in repairs:
        if _lies_in_area(mended, system, _NEAR):
            return cause
    return Message("They lie far outside the area where it is used. Check {crs=}, and the order and units of coords.")


def _lies_in_area(xy: np.ndarray, system: CRS, margin: float) -> bool:
    """Whether most points are within `margin` degrees of the system's area."""
    assert system.area_of_use is not None
    west, south, east, north = system.area_of_use.bounds
    longitude, latitude = xy.T
    if system.is_projected:
        to_degrees = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
        longitude, latitude = map(np.array, to_degrees.transform(longitude.tolist(), latitude.tolist()))
    width = east - west if east > west else east - west + 360
    with np.errstate(invalid="ignore"):
        inside = (longitude - west + margin) % 360 <= width + 2 * margin
    return bool((inside & (latitude >= south - margin) & (latitude <= north + margin)).mean() > 0.5)
