"""From the user's coordinates to a plane on which distances are true, and the count of longitudes."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import AzimuthalEquidistantConversion
from pyproj.exceptions import CRSError

from ..._util.hints import ReferenceSystem
from ...errors import InputError

_KILOMETRE = {"type": "LinearUnit", "name": "kilometre", "conversion_factor": 1000}
# In degrees. Points that nearly circle the earth have no better place for the jump than the one that they came with.
_WIDER = 10


def read_crs(crs: ReferenceSystem) -> str:
    """Any of pyproj's spellings of a horizontal reference system, as an authority code or WKT."""
    try:
        # R sends EPSG codes as doubles.
        system = CRS(CRS.from_user_input(int(crs) if isinstance(crs, float) and crs.is_integer() else crs)).to_2d()
    except CRSError:
        raise InputError.of(
            '{crs=} is not a known reference system. Use "EPSG:4326" for longitude and latitude.', crs=crs
        ) from None
    in_degrees = system.is_geographic and np.isclose(system.axis_info[0].unit_conversion_factor, np.pi / 180)
    if not (in_degrees or system.is_projected or system.is_engineering):
        raise InputError.of("{crs=} is neither in degrees nor projected. Convert the points to EPSG:4326.", crs=crs)
    authority = system.to_authority(min_confidence=100)
    return ":".join(authority) if authority else system.to_wkt()


@lru_cache(64)
def is_geographic(crs: str | None) -> bool:
    return crs is not None and CRS(crs).is_geographic


@dataclass(frozen=True)
class Projection:
    """Degrees go to an azimuthal equidistant plane about `centre`, in km. Other coordinates stay as given."""

    crs: str | None
    centre: tuple[float, float] | None

    @classmethod
    def learn(cls, xy: np.ndarray, crs: str | None) -> Self:
        if not is_geographic(crs):
            return cls(crs, None)
        # The mean of unit vectors has no seam at the date line or the poles.
        longitude, latitude = np.radians(xy.T)
        x, y = (np.cos(latitude) * np.cos(longitude)).mean(), (np.cos(latitude) * np.sin(longitude)).mean()
        centre = np.degrees([np.arctan2(y, x), np.arctan2(np.sin(latitude).mean(), np.hypot(x, y))])
        # Rounded, so that the order of the rows does not change the plane.
        return cls(crs, (round(float(centre[0]), 4), round(float(centre[1]), 4)))

    @cached_property
    def planar_crs(self) -> str | None:
        if self.crs is None:
            return None
        if self.centre is None:
            return CRS(self.crs).to_wkt()
        earth, centre = CRS(self.crs).geodetic_crs, self.centre
        assert earth is not None
        if earth.is_derived:  # a rotated pole: the plane rests on the system that was rotated
            earth = earth.source_crs
            centre = Transformer.from_crs(self.crs, earth, always_xy=True).transform(*centre)
        conversion = AzimuthalEquidistantConversion(centre[1], centre[0])
        plane = ProjectedCRS(conversion, "Local azimuthal equidistant", geodetic_crs=earth)
        description = plane.to_json_dict()
        for axis in description["coordinate_system"]["axis"]:
            axis["unit"] = _KILOMETRE
        return CRS.from_json_dict(description).to_wkt()

    def to_planar(self, xy: ArrayLike) -> np.ndarray:
        return self._convert(xy, "FORWARD")

    def from_planar(self, xy: ArrayLike) -> np.ndarray:
        return self._convert(xy, "INVERSE")

    @cached_property
    def _transformer(self) -> Transformer:
        return Transformer.from_crs(self.crs, self.planar_crs, always_xy=True)

    def _convert(self, xy: ArrayLike, direction: str) -> np.ndarray:
        points = np.array(xy, dtype=float, order="C")
        if points.shape[-1:] != (2,):
            raise InputError(f"Coordinates must have shape (n, 2), not {points.shape}.")
        if self.centre is None or not points.size:
            return points
        flat = points.reshape(-1, 2)
        # pyproj takes an array of one point for a scalar, which NumPy deprecates.
        x, y = flat.T.tolist() if len(flat) == 1 else flat.T
        return np.column_stack(self._transformer.transform(x, y, direction=direction)).reshape(points.shape)


# Longitudes may be counted from -180 or from 0, and jump where the count starts again. Other axes pass as they are.
def unbroken(xy: np.ndarray, crs: str | None) -> np.ndarray:
    """The points, with the jump in longitude moved to their widest gap."""
    if not is_geographic(crs) or len(values := np.unique(xy[np.isfinite(xy[:, 0]), 0])) < 2:
        return xy
    gaps = np.diff(values)
    if gaps.max() < 360 - np.ptp(values) + _WIDER:
        return xy
    last = values[gaps.argmax()]
    longitude = xy[:, 0] + 360 * (xy[:, 0] <= last) - 360 * (last > 0)
    return np.column_stack([longitude, xy[:, 1]])


def counted_near(xy: np.ndarray, middle: float, crs: str | None) -> np.ndarray:
    """The points, with longitudes within half a turn of `middle`."""
    if not is_geographic(crs):
        return xy
    return np.column_stack([xy[:, 0] - 360 * np.round((xy[:, 0] - middle) / 360), xy[:, 1]])


def widened(box: np.ndarray, share: float, crs: str | None) -> np.ndarray:
    """`box`, its lower and upper corner, with a margin on the ground of this share of its longer side."""
    units = np.array([max(np.cos(np.radians(box[:, 1].mean())), 0.05) if is_geographic(crs) else 1.0, 1.0])
    margin = share * ((box[1] - box[0]) * units).max() / units
    if not is_geographic(crs):
        return box + np.array([-margin, margin])
    margin[0] = min(margin[0], max(360 - np.ptp(box[:, 0]), 0) / 2)
    return np.clip(box + np.array([-margin, margin]), (-360, -90), (360, 90))
