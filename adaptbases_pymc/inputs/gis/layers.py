"""One covariate as a raster, in memory or in a file that is read a window at a time."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
import xarray as xr
from affine import Affine

from ...errors import InputError, Message
from ..data.no_data import HUGE, NoData, equals_code
from ..data.projection import is_geographic
from ..files.netcdf import open_netcdf
from .cf_values import stored_values
from .systems import moved

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

# Formats that hold their own data. Others, such as VRT, could send GDAL to any file or address.
_DRIVERS = ("GTiff", "netCDF", "AAIGrid", "HFA", "RRASTER", "EHdr")
_TILE = 1024
# In cells. Points this near the outer edge are on it, and a point on an inner edge is not moved by rounding.
_ON_EDGE = 1e-6
_CACHE_BYTES = 128 * 2**20
Lines = tuple[float, ...] | None


def small_cache() -> dict[str, int]:
    """GDAL's option for it, unless the user has set one. Its default, a share of the memory, fills as tiles pass."""
    return {} if "GDAL_CACHEMAX" in os.environ else {"GDAL_CACHEMAX": _CACHE_BYTES}


def _require(path: str) -> None:
    if not Path(path).is_file():
        raise InputError(
            f"The raster {path} does not exist. "
            + Message("Check its name and folder, or give it again as {rasters=}.")
        )


@contextmanager
def open_raster(path: str, variable: str | None = None) -> Iterator["DatasetReader"]:
    """`variable` is one of a netCDF file's."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    _require(path)
    try:
        with warnings.catch_warnings(), rasterio.Env(**small_cache()):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            name = path if variable is None else f'NETCDF:"{path}":{variable}'
            with rasterio.io.DatasetReader(name, driver=list(_DRIVERS)) as raster:
                yield raster
    except RasterioError as error:
        raise InputError(f"{path} is damaged, or is not a GeoTIFF or netCDF raster ({error}).") from None


@dataclass(frozen=True, eq=False)
class Layer:
    """`values` are decoded, with NaN for no data. Without them, `path`, `variable` and `band` say where they are.

    A netCDF variable's `dimensions` run north and east, and `reversed_axes` says which of them are stored the other
    way about. On an uneven axis `transform` has the mean step, and `lines` the edges of the columns or rows in such
    steps. `na_values` are the user's own marks for no data. Layers that were given as one share a `stack`.
    """

    transform: Affine
    shape: tuple[int, int]
    crs: str | None
    categories: dict[int, str] = field(default_factory=dict)
    values: np.ndarray | None = None
    path: str = ""
    variable: str | None = None
    band: int = 1
    dimensions: tuple[str, str] | None = None
    reversed_axes: tuple[bool, bool] = (False, False)
    lines: tuple[Lines, Lines] = (None, None)
    na_values: tuple[float, ...] = ()
    fingerprint: tuple[str, int] | None = None
    stack: str = ""

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        if self.values is not None:
            values = self.values[rows, columns]
        else:
            values = self._from_netcdf(rows, columns) if self.dimensions else self._from_gdal(rows, columns)
        for code in self.na_values:
            with np.errstate(invalid="ignore"):
                values = np.where(equals_code(values, code), np.nan, values)
        return values

    def _from_gdal(self, rows: slice, columns: slice) -> np.ndarray:
        with open_raster(self.path, self.variable) as raster:
            if raster.shape != self.shape or raster.count < self.band:
                raise self._changed()
            window = (rows.start, rows.stop), (columns.start, columns.stop)
            raw = raster.read(self.band, window=window, masked=True)
            stored = raw.astype(float).filled(np.nan)
            stored[np.abs(stored) >= HUGE] = np.nan
            # Where a file has a mask, GDAL looks no further.
            if (mark := raster.nodatavals[self.band - 1]) is not None and abs(mark) < HUGE:
                stored[stored == (raw.dtype.type(mark) if raw.dtype.kind == "f" else mark)] = np.nan
            return stored * raster.scales[self.band - 1] + raster.offsets[self.band - 1]

    def _from_netcdf(self, rows: slice, columns: slice) -> np.ndarray:
        """Not through GDAL, which takes the last two dimensions for north and east, and knows one mark for no data."""
        assert self.dimensions is not None
        _require(self.path)
        with open_netcdf(self.path) as dataset:
            array = dataset.get(self.variable)
            if array is None or tuple(map(array.sizes.get, self.dimensions)) != self.shape:
                raise self._changed()
            if array.size < self.band * self.size:
                raise self._changed()
            try:
                return self.north_up(stored_values(self.window_of(array, rows, columns)))
            except OSError as error:
                raise InputError(f"{self.path} is damaged ({error}). Copy or save it again.") from None

    def _changed(self) -> InputError:
        return InputError(f"The raster {self.path} has changed since it was first read. Give it again.")

    def window_of(self, array: xr.DataArray, rows: slice, columns: slice) -> xr.DataArray:
        """Those cells of the band, with rows first, but each axis still in its stored order."""
        assert self.dimensions is not None
        others = {dim: size for dim, size in array.sizes.items() if dim not in self.dimensions}
        chosen: dict = dict(zip(others, map(int, np.unravel_index(self.band - 1, (*others.values(), 1))), strict=False))
        for dim, part, size, back in zip(self.dimensions, (rows, columns), self.shape, self.reversed_axes, strict=True):
            chosen[dim] = slice(size - part.stop, size - part.start) if back else part
        return array.isel(chosen).compute().transpose(*self.dimensions)

    def north_up(self, values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(np.flip(values, tuple(np.flatnonzero(self.reversed_axes))))

    def without(self, no_data: NoData, name: str) -> Self:
        """With no data wherever it holds one of the user's codes for the column `name`, or a class so labelled."""
        words = no_data.words(name)
        codes = (*no_data.numbers(name), *(code for code, label in self.categories.items() if label.strip() in words))
        categories = {code: label for code, label in self.categories.items() if code not in codes}
        return replace(self, categories=categories, na_values=(*self.na_values, *codes)) if codes else self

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
            even = a * x + b * y + c, d * x + e * y + f
        return np.column_stack([_bent(each, lines, True) for each, lines in zip(even, self.lines, strict=True)])

    def place(self, column: np.ndarray, row: np.ndarray, crs: str | None) -> np.ndarray:
        """The points at these positions, in `crs`."""
        a, b, c, d, e, f = self.transform[:6]
        column, row = _bent(column, self.lines[0], False), _bent(row, self.lines[1], False)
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


def _bent(positions: np.ndarray, lines: Lines, to_cells: bool) -> np.ndarray:
    """Between even steps and cells along an uneven axis. They agree at its ends, and beyond them."""
    if lines is None:
        return positions
    start, end = (np.array(lines), np.arange(len(lines)))[:: 1 if to_cells else -1]
    return positions + np.interp(positions, start, end - start)
