"""A table inside an xarray Dataset, in a form that netCDF keeps exactly and without pickle.

Variables are numbered, since netCDF restricts names. The real names and types are in a JSON attribute.
"""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pandas.api import types

from ...errors import InputError
from ..data.columns import factorize, plain

Variables = dict[str, tuple[str, np.ndarray]]


def frame_to_dataset(frame: pd.DataFrame) -> xr.Dataset:
    """Hold `frame`, with its index, in a Dataset. Objects other than numbers, text and dates become text."""
    variables: Variables = {}
    index = frame.index
    layout: dict[str, Any] = {
        "names": [_label(name) for name in frame.columns],
        "columns": [_store(frame.iloc[:, j], f"column_{j}", variables) for j in range(frame.shape[1])],
        "index_names": [_label(name) for name in index.names],
        "multi_index": isinstance(index, pd.MultiIndex),
        "index": [_store(pd.Series(index.get_level_values(j)), f"index_{j}", variables) for j in range(index.nlevels)],
    }
    return xr.Dataset(variables, attrs={"table": json.dumps(layout)})


def frame_from_dataset(dataset: xr.Dataset) -> pd.DataFrame:
    """The table that `frame_to_dataset` stored."""
    try:
        layout = json.loads(dataset.attrs["table"])
        levels = [_load(entry, dataset) for entry in layout["index"]]
        names = [as_tuples(name) for name in layout["index_names"]]
        if layout["multi_index"]:
            index = pd.MultiIndex.from_arrays(levels, names=names)
        else:
            index = pd.Index(levels[0], name=names[0], tupleize_cols=False)
        columns = {j: _load(entry, dataset) for j, entry in enumerate(layout["columns"])}
        frame = pd.DataFrame(columns, index=pd.RangeIndex(len(index)))
        return frame.set_axis(index).set_axis([as_tuples(name) for name in layout["names"]], axis=1)
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise InputError(f"The saved table is damaged ({error!r}). Restore the file, or fit again.") from error


def _store(column: pd.Series, key: str, variables: Variables, dimension: str = "row") -> dict[str, Any]:
    dtype = column.dtype
    entry: dict[str, Any] = {"key": key, "dtype": str(dtype)}
    if isinstance(dtype, pd.CategoricalDtype):
        values = column.cat.codes.to_numpy()
        categories = _store(pd.Series(dtype.categories), f"{key}_levels", variables, f"{key}_level")
        entry.update(kind="category", ordered=bool(dtype.ordered), categories=categories)
    elif isinstance(dtype, pd.DatetimeTZDtype):
        values = column.dt.tz_convert(None).to_numpy().view(np.int64)
        entry.update(kind="time", dtype=f"datetime64[{dtype.unit}]", zone=str(dtype.tz))
    elif isinstance(dtype, np.dtype) and dtype.kind in "mM":
        values = column.to_numpy().view(np.int64)
        entry.update(kind="time", zone=None)
    elif isinstance(dtype, pd.PeriodDtype):
        values = column.array.asi8
        entry.update(kind="period")
    elif dtype.kind in "biuf":
        gaps = column.isna().to_numpy()
        has_mask = not isinstance(dtype, np.dtype) and bool(gaps.any())
        wide = {"b": np.int8, "i": np.int64, "u": np.uint64, "f": np.float64}[dtype.kind]
        values = column.to_numpy(dtype=wide, na_value=0) if has_mask else column.to_numpy(dtype=wide)
        if has_mask:
            variables[f"{key}_missing"] = dimension, gaps.astype(np.int8)
        entry.update(kind="number", has_mask=has_mask)
    else:
        values, distinct = factorize(column)
        # As bytes of JSON: netCDF strings cannot hold every character, and attributes must stay small.
        text = json.dumps([_label(value) for value in distinct]).encode()
        variables[f"{key}_text"] = f"{key}_byte", np.frombuffer(text, dtype=np.uint8)
        entry.update(kind="text", dtype=str(dtype) if types.is_string_dtype(dtype) else "object")
    variables[key] = dimension, values
    return entry


def _load(entry: dict[str, Any], dataset: xr.Dataset) -> pd.Series:
    key = entry["key"]
    values = dataset[key].to_numpy()
    match entry["kind"]:
        case "category":
            categories = pd.Index(_load(entry["categories"], dataset))
            return pd.Series(pd.Categorical.from_codes(values, categories, ordered=entry["ordered"]))
        case "time":
            if np.dtype(entry["dtype"]).kind not in "mM":
                raise ValueError("not a type of time")
            times = pd.Series(values.view(entry["dtype"]))
            return times if entry["zone"] is None else times.dt.tz_localize("UTC").dt.tz_convert(entry["zone"])
        case "period":
            return pd.Series(pd.arrays.PeriodArray(values, dtype=types.pandas_dtype(entry["dtype"])))
        case "number":
            numbers = pd.Series(values).astype(entry["dtype"])
            return numbers.mask(dataset[f"{key}_missing"].to_numpy() == 1) if entry["has_mask"] else numbers
    distinct = json.loads(dataset[f"{key}_text"].to_numpy().tobytes())
    lookup = pd.Series([*map(as_tuples, distinct), None], dtype=object)
    column = lookup.iloc[values].reset_index(drop=True)
    # pandas 2 has no "str" type of its own, and would spell a missing value out as text.
    return column.astype(entry["dtype"]).where(values >= 0)


def _label(value: object) -> object:
    if isinstance(value, tuple):
        return [_label(part) for part in value]
    return value if value is None or isinstance(value, str | float) else plain(value)


def as_tuples(value: Any) -> Any:
    return tuple(map(as_tuples, value)) if isinstance(value, list) else value
