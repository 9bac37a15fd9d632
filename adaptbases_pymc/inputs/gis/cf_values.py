"""From stored numbers to values, by the CF conventions: marks for no data, a valid range, a scale and an offset."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...errors import doubt
from ..data.no_data import HUGE

Attributes = Mapping[Hashable, Any]
_MARKS = ("_FillValue", "missing_value", "nodata", "nodatavals")
# What netCDF puts in cells that were never written, unless `_FillValue` says otherwise. That for floats is huge.
_UNWRITTEN = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
# Codes for cloud, water and the like are few. More values than this outside the valid range are measurements.
_MOST_CODES = 20


def numbers_in(attribute: object) -> np.ndarray:
    """Some programs write numbers as text, and GDAL gives a list as "{1,2,3}"."""
    if isinstance(attribute, bytes | str):
        return np.array(re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", str(attribute)), float)
    found = np.ravel(np.asarray(() if attribute is None else attribute))
    return found if found.dtype.kind in "iuf" else np.array([n for each in found for n in numbers_in(str(each))])


def stored_values(array: xr.DataArray) -> np.ndarray:
    """Of a part of a file that was opened without decoding."""
    values, outside = _unpacked(array, from_file=True)
    values[outside] = np.nan
    return values


def array_values(array: xr.DataArray) -> np.ndarray:
    """Of a user's array, whose attributes may have outlived some arithmetic."""
    values, outside = _unpacked(array, from_file="source" in array.encoding)
    kinds = len(np.unique(values[outside]))
    stale = "If the values were converted since, delete that attribute."
    if kinds > 1 and not np.isfinite(values[~outside]).any():
        doubt(f"No value of the raster {array.name!r} is within its valid_range, so the range is ignored. {stale}")
        return values
    if kinds > _MOST_CODES:
        doubt(f"{outside.sum():,} cells of the raster {array.name!r} are outside its valid_range: no data. {stale}")
    values[outside] = np.nan
    return values


def _unpacked(array: xr.DataArray, from_file: bool) -> tuple[np.ndarray, np.ndarray]:
    """The values, and which are outside the valid range. What is still among the attributes has not been applied."""
    raw, attributes, encoding = array.to_numpy(), array.attrs, array.encoding
    on_disk = np.dtype(encoding.get("dtype", raw.dtype))
    said = str(attributes.get("_Unsigned", encoding.get("_Unsigned"))).lower() == "true"
    low, high = _valid_range(attributes)
    # Classic netCDF has no unsigned types.
    unsigned = on_disk.kind == "i" and (said or (on_disk.itemsize == 1 and low >= 0 and 127 < high <= 255))

    def as_meant(numbers: np.ndarray) -> np.ndarray:
        numbers = numbers.astype(float)
        return np.where(numbers < 0, numbers + 2.0 ** (8 * on_disk.itemsize), numbers) if unsigned else numbers

    def like_values(numbers: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return numbers.astype(raw.dtype).astype(float) if raw.dtype.kind == "f" else numbers.astype(float)

    values = as_meant(raw) if raw.dtype.kind == "i" else raw.astype(float)
    marks = np.concatenate([numbers_in(attributes.get(key)) for key in _MARKS])
    marks = as_meant(marks) if raw.dtype.kind == "i" else like_values(marks)
    values[(np.abs(values) >= HUGE) | np.isin(values, marks)] = np.nan
    values = _scaled(values, attributes)

    def unpack(numbers: np.ndarray) -> np.ndarray:
        return _scaled(_scaled(numbers, encoding), attributes)

    is_packed = on_disk.kind in "iu" and any("scale_factor" in each for each in (attributes, encoding))
    # Half a step spares a value on the limit from rounding.
    slack = float(np.ptp(unpack(np.array([0, 0.5])))) if is_packed else 0.0
    unwritten = _UNWRITTEN.get(on_disk.str[1:])
    if from_file and unwritten and not unsigned and {**encoding, **attributes}.get("_FillValue") is None:
        values[np.abs(values - unpack(np.array([unwritten], float))) <= slack] = np.nan
    limits = np.array([low, high], float)
    # A range in floats on packed whole numbers is in the values' own units, as in NOAA's files.
    if not (is_packed and any(isinstance(each, np.floating) for each in (low, high))):
        limits = unpack(np.where(np.isfinite(limits), as_meant(limits), limits))
    if high < low and not unsigned:
        limits = np.array([-np.inf, np.inf])
    low, high = np.sort(limits if is_packed else like_values(limits))
    return values, (values < low - slack) | (values > high + slack)


def _valid_range(attributes: Attributes) -> tuple[Any, Any]:
    if len(both := numbers_in(attributes.get("valid_range"))) == 2:
        return both[0], both[1]
    low, high = (numbers_in(attributes.get(key)) for key in ("valid_min", "valid_max"))
    return low[0] if len(low) else -np.inf, high[0] if len(high) else np.inf


def _scaled(numbers: np.ndarray, attributes: Attributes) -> np.ndarray:
    scale, offset = (numbers_in(attributes.get(key)) for key in ("scale_factor", "add_offset"))
    return numbers * (float(scale[0]) if len(scale) else 1) + (float(offset[0]) if len(offset) else 0)
