"""A run's draws as labelled datasets, named as the PyMC model names them."""

import numpy as np
import xarray as xr

from ..field_draws import variable_dims
from ..model.regression import FIELD, Regression
from ..model.step import one_blas_thread


def arviz_groups(
    regression: Regression, values: dict[str, np.ndarray], statistics: dict[str, np.ndarray]
) -> dict[str, xr.Dataset]:
    shapes = variable_dims(regression.layout)
    dims = {f"{FIELD}_{role}": [f"{FIELD}_{dim}" for dim in shape] for role, shape in shapes.items()}
    dims |= {
        "beta": ["coefficient"],
        "beta_standard": ["coefficient"],
        f"{FIELD}_n_knots": [f"{FIELD}_region"],
    }
    if regression.names:
        with one_blas_thread():
            values["beta"] = values["beta_standard"] @ regression.rescale.T + regression.shift
    if "knots" in shapes:
        values[f"{FIELD}_n_knots"] = (values[f"{FIELD}_knots"] >= 0).sum(axis=-1)
    groups = {
        group: xr.Dataset({name: (["chain", "draw", *dims.get(name, [])], array) for name, array in arrays.items()})
        for group, arrays in (("posterior", values), ("sample_stats", statistics))
    }
    for group, dataset in groups.items():
        labels = {
            dim: regression.names if dim == "coefficient" else np.arange(size) for dim, size in dataset.sizes.items()
        }
        groups[group] = dataset.assign_coords(labels)
    constants = {f"{FIELD}_layout_{part}": array for part, array in regression.layout.to_arrays().items()}
    for group, arrays in (("constant_data", constants), ("observed_data", {"response": regression.y})):
        groups[group] = xr.Dataset(
            {name: ([f"{name}_dim_{axis}" for axis in range(array.ndim)], array) for name, array in arrays.items()}
        )
    return groups
