"""Polygons in degrees that cross the date line or circle a pole, as shapes on a plane."""

import numpy as np
import shapely
from shapely import affinity

from ..data.projection import counted_near, is_geographic
from .mesh import polygons_of

# An edge over this many degrees long is a short one across the date line, unless that would leave a mere sliver.
_JUMP, _SLIVER = 240, 5


def mended(shape: shapely.Geometry) -> shapely.Geometry:
    """A valid polygon. Ground that two parts share stays in, and ground that two holes share stays out."""
    if (shape := polygons_of(shape)).is_valid:
        return shape
    return polygons_of(shapely.make_valid(shape, method="structure", keep_collapsed=False))


def rejoined(shape: shapely.Geometry, projected: bool = False) -> shapely.Geometry:
    """With rings that run on past the date line. Short edges that were `projected` never go the long way round."""
    west, _, east, _ = shape.bounds
    if not east - west > 180:
        return shape
    parts = shapely.get_parts(polygons_of(shape))
    rings = [[shapely.get_coordinates(ring) for ring in shapely.get_rings(part)] for part in parts]
    if not any(_turns(ring, projected).any() for part in rings for ring in part):
        return shape
    whole = []
    for part in rings:
        shell, *holes = (mended(_filled(ring, _turns(ring, projected))) for ring in part)
        # Each ring has its own count of longitude.
        holes = [about(hole, np.mean(shell.bounds[::2])) for hole in holes]
        whole.append(shell.difference(shapely.union_all(holes)) if holes else shell)
    return polygons_of(shapely.union_all(whole))


def _turns(ring: np.ndarray, projected: bool) -> np.ndarray:
    """For each vertex, the degrees to add so that no edge jumps."""
    steps = np.diff(ring[:, 0])
    jumps = abs(steps) > (180 if projected else _JUMP)
    whole = abs(steps) >= 360 - 1e-9
    # A whole turn is the edge of a world map, unless the ring also jumps elsewhere, or encloses nothing that way.
    if not projected and (jumps == whole).all() and (whole.sum() != 1 or shapely.Polygon(ring).is_valid):
        jumps &= ~whole
    turns = np.concatenate([[0], np.cumsum(-360 * np.sign(steps) * jumps)])
    if not projected and len(ring) <= 5 and np.ptp(ring[:, 1]) > _SLIVER * np.ptp(ring[:, 0] + turns):
        return 0 * turns
    return turns


def _filled(ring: np.ndarray, turns: np.ndarray) -> shapely.Polygon:
    """A ring that ends a whole turn from its start holds the nearer pole."""
    ring = np.column_stack([ring[:, 0] + turns, ring[:, 1]])
    if turns[-1]:
        pole = np.copysign(90, ring[:, 1].mean())
        # Cut where the ring is nearest the pole, so that the cut crosses it nowhere else.
        first = int(abs(ring[:-1, 1] - pole).argmin())
        ring = np.vstack([ring[first:-1], ring[: first + 1] + np.array([turns[-1], 0])])
        ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole]])
    return shapely.Polygon(ring)


def about(shape: shapely.Geometry, middle: float) -> shapely.Geometry:
    """The same ground, with longitudes within half a turn of `middle`."""
    west, _, east, _ = shape.bounds
    if shape.is_empty or (middle - 180 <= west and east <= middle + 180):
        return shape
    world = shapely.box(middle - 180, -91, middle + 180, 91)
    turns = range(round((middle - east) / 360), round((middle - west) / 360) + 1)
    pieces = [polygons_of(world.intersection(mended(affinity.translate(shape, 360 * turn)))) for turn in turns]
    return polygons_of(shapely.union_all(pieces))


def in_one_piece(shape: shapely.Geometry, crs: str | None) -> shapely.Geometry:
    """With the jump in longitude moved to the widest gap between its parts, so that its box is the smallest."""
    west, _, east, _ = shape.bounds
    if not is_geographic(crs) or shape.is_empty or (east - west <= 180 and west >= -180 and east <= 360):
        return shape
    shape = about(shape, 0)
    bounds = shapely.bounds(shapely.get_parts(shape))
    starts, ends = np.sort(bounds[:, 0]), np.sort(bounds[:, 2])
    gaps = starts[1:] - ends[:-1]
    if not len(gaps) or gaps.max() <= 360 - (ends[-1] - starts[0]):
        return shape
    jump = ends[gaps.argmax()] + gaps.max() / 2
    return about(shape, jump + (180 if jump <= 0 else -180))


def beside_shape(xy: np.ndarray, shape: shapely.Geometry, crs: str | None) -> np.ndarray:
    """The points, with longitudes counted as the shape's are."""
    west, _, east, _ = shape.bounds
    return counted_near(xy, (west + east) / 2, crs)
