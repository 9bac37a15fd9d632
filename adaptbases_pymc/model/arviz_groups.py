"""A run's draws as labelled datasets, named as the PyMC model names them."""

import numpy as np
import xarray as xr

from .._util.threads import one_blas_thread
from .regression import Regression


def joined(values: np.ndarray) -> np.ndarray:
    """With the chains end to end along the first axis."""
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])


def arviz_groups(
    regression: Regression, values: dict[str, np.ndarray], statistics: dict[str, np.ndarray]
) -> dict[str, xr.Dataset]:
    chains, count = next(iter(values.values())).shape[:2]
    draws, dims = {name: joined(array) for name, array in values.items()}, regression.dims
    with one_blas_thread():
        for term in regression.terms:
            draws |= term.derive(draws)
    run = {"chain": np.arange(chains), "draw": np.arange(count)}
    labels = {dim: np.array(each) for named in dims.values() for dim, each in named.items()}
    posterior = {
        name: ([*run, *dims[name]], array.reshape(chains, count, *array.shape[1:])) for name, array in draws.items()
    }
    groups = {
        "posterior": xr.Dataset(posterior, run | labels),
        "sample_stats": xr.Dataset({name: (list(run), array) for name, array in statistics.items()}, run),
    }
    observed = {"response": regression.parts[0].observations[0]}
    for group, arrays in (("constant_data", regression.arrays()), ("observed_data", observed)):
        groups[group] = xr.Dataset(
            {name: ([f"{name}_dim_{axis}" for axis in range(array.ndim)], array) for name, array in arrays.items()}
        )
    return groups
