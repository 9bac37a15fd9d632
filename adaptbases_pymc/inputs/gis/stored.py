"""Surroundings as datasets of numbers and JSON, for a saved fit."""

import json
from collections.abc import Mapping

import numpy as np
import shapely
import xarray as xr
from affine import Affine

from ..files.datasets import as_tuples, frame_from_dataset, frame_to_dataset
from .layers import Layer
from .surroundings import Surroundings

GROUPS = _MAIN, _BACKGROUND = "surroundings", "background"
# Fits saved before these existed take their defaults.
_LATER = ("dimensions", "reversed_axes", "lines", "na_values", "fingerprint")


def to_datasets(surroundings: Surroundings) -> dict[str, xr.Dataset]:
    dataset, layers = xr.Dataset(), []
    for number, (name, layer) in enumerate(surroundings.layers.items()):
        layers.append(
            {"name": name, "transform": layer.transform[:6], "categories": list(layer.categories.items())}
            | {key: getattr(layer, key) for key in ("shape", "crs")}
            | {key: getattr(layer, key) for key in ("path", "variable", "band", *_LATER)}
        )
        if layer.values is not None:
            dataset[f"layer_{number}"] = (f"row_{number}", f"column_{number}"), layer.values
            dataset[f"layer_{number}"].encoding["zlib"] = True
    if surroundings.boundary is not None:
        dataset["boundary"] = "byte", np.frombuffer(shapely.to_wkb(surroundings.boundary), np.uint8)
    reach = None if surroundings.reach is None else surroundings.reach.tolist()
    header = {"coords": surroundings.coords, "crs": surroundings.crs, "levels": surroundings.levels, "reach": reach}
    dataset["header"] = "letter", np.frombuffer(json.dumps(header | {"layers": layers}).encode(), np.uint8)
    background = surroundings.background
    return {_MAIN: dataset} | ({} if background is None else {_BACKGROUND: frame_to_dataset(background)})


def from_datasets(groups: Mapping[str, xr.Dataset]) -> Surroundings | None:
    if (dataset := groups.get(_MAIN)) is None:
        return None
    header, layers = json.loads(dataset["header"].to_numpy().tobytes()), {}
    for number, entry in enumerate(header["layers"]):
        values = dataset[f"layer_{number}"].to_numpy() if f"layer_{number}" in dataset else None
        source = {key: entry[key] for key in ("path", "variable", "band")}
        source |= {key: as_tuples(entry[key]) for key in _LATER if key in entry}
        rows, columns = entry["shape"]
        transform, categories = Affine(*entry["transform"]), dict(entry["categories"])
        layers[entry["name"]] = Layer(transform, (rows, columns), entry["crs"], categories, values, **source)
    first, second = header["coords"]
    return Surroundings(
        (first, second),
        header["crs"],
        layers,
        shapely.from_wkb(dataset["boundary"].to_numpy().tobytes()) if "boundary" in dataset else None,
        None if header["reach"] is None else np.array(header["reach"], float),
        frame_from_dataset(groups[_BACKGROUND]) if _BACKGROUND in groups else None,
        header["levels"],
    )
