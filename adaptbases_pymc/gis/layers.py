"""One covariate as a raster, in memory or in a file that is read a window at a time."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from affine import Affine

from ..data.no_data import HUGE
from ..data.projection import is_geographic
from ..errors import InputError
from .systems import moved

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

# Formats that hold their own data. Others, such as VRT, could send GDAL to any file or address.
_DRIVERS = ("GTiff", "netCDF", "AAIGrid", "HFA", "RRASTER", "EHdr")
_TILE = 1024
# In cells. Points this near the outer edge are on it, and a point on an inner edge is not moved by rounding.
_ON_EDGE = 1e-6


@contextmanager
def open_raster(path: str, variable: str | None = None) -> Iterator["DatasetReader"]:
    """`variable` is one of a netCDF file's."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    if not Path(path).is_file():
        raise InputError(f"The raster {path} does not exist. Check its name and folder, or give it again as rasters=.")
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=128):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            name = path if variable is None else f'NETCDF:"{path}":{variable}'
            with rasterio.io.DatasetReader(name, driver=list(_DRIVERS)) as raster:
                yield raster
    except RasterioError as error:
        raise InputError(f"{path} is damaged, or is not a GeoTIFF or netCDF raster ({error}).") from None


@dataclass(frozen=True, eq=False)
class Layer:
    """`values` are decoded, with NaN for no data. Without them, `path`, `variable` and `band` say where they are."""

    transform: Affine
    shape: tuple[int, int]
    crs: str | None
    categories: dict[int, str] = field(default_factory=dict)
    values: np.ndarray | None = None
    path: str = ""
    variable: str | None = None
    band: int = 1

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        if self.values is not None:
            return self.values[rows, columns]
        with open_raster(self.path, self.variable) as raster:
            if raster.shape != self.shape or raster.count < self.band:
                raise InputError(f"The raster {self.path} has changed since it was first read. Give it again.")
            window = (rows.start, rows.stop), (columns.start, columns.stop)
            stored = raster.read(self.band, window=window, masked=True).astype(float).filled(np.nan)
            stored[np.abs(stored) >= HUGE] = np.nan
            return stored * raster.scales[self.band - 1] + raster.offsets[self.band - 1]

    def loaded(self) -> Self:
        return replace(self, values=self.read(slice(0, self.shape[0]), slice(0, self.shape[1])))

    def position(self, xy: np.ndarray, crs: str | None) -> np.ndarray:
        """The column and row of each point, with fractions."""
        x, y = moved(xy, crs, self.crs).T
        with np.errstate(invalid="ignore"):  # a point that has no place in the raster's system
            if is_geographic(self.crs or crs):
                # Longitudes may run from -180 or from 0.
                x = x - 360 * np.round((x - self.transform.c - self.transform.a * self.shape[1] / 2) / 360)
            a, b, c, d, e, f = (~self.transform)[:6]
            return np.column_stack([a * x + b * y + c, d * x + e * y + f])

    def place(self, column: np.ndarray, row: np.ndarray, crs: str | None) -> np.ndarray:
        """The points at these positions, in `crs`."""
        a, b, c, d, e, f = self.transform[:6]
        return moved(np.column_stack([a * column + b * row + c, d * column + e * row + f]), self.crs, crs)

    def outline(self, crs: str | None) -> np.ndarray:
        """Points all over the raster, in `crs`."""
        columns, rows = np.meshgrid(np.linspace(0, self.shape[1], 41), np.linspace(0, self.shape[0], 41))
        xy = self.place(columns.ravel(), rows.ravel(), crs)
        return xy[np.isfinite(xy).all(axis=1)]

    def at(self, xy: np.ndarray, crs: str | None) -> tuple[np.ndarray | pd.Categorical, np.ndarray]:
        """The value of the cell that holds each point, missing where there is none, and which points are on it."""
        position, ends = self.position(xy, crs), np.array(self.shape[::-1])
        on = ((position >= -_ON_EDGE) & (position <= ends + _ON_EDGE)).all(axis=1)
        column, row = np.minimum(position[on] + _ON_EDGE, ends - 1).astype(np.int64).T
        tile, found = row // _TILE * self.shape[1] + column // _TILE, np.empty(len(row))
        for chosen in pd.Series(tile).groupby(tile).indices.values():
            rows, columns = (slice(int(each[chosen].min()), int(each[chosen].max()) + 1) for each in (row, column))
            found[chosen] = self.read(rows, columns)[row[chosen] - rows.start, column[chosen] - columns.start]
        values = np.full(len(xy), np.nan)
        values[on] = found
        return self._labelled(values) if self.categories else values, on

    def _labelled(self, codes: np.ndarray) -> pd.Categorical:
        """A code without a label is a level of its own."""
        positions, used = pd.factorize(codes)
        labels = [self.categories.get(code, f"{code:g}") for code in used]
        levels = list(dict.fromkeys([*self.categories.values(), *sorted(labels)]))
        return pd.Categorical.from_codes(np.array([*map(levels.index, labels), -1])[positions], levels)

    def covers(self, box: np.ndarray, crs: str | None) -> bool:
        x, y = np.meshgrid(*np.linspace(box[0], box[1], 21).T)
        position = self.position(np.column_stack([x.ravel(), y.ravel()]), crs)
        return bool(((position >= 0) & (position <= self.shape[::-1])).all())
