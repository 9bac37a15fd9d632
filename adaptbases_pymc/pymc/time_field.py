"""A field for each time, as random variables and a tensor in a PyMC model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.logprob.transforms import LogTransform
from pytensor.tensor import TensorVariable

from ..data.times import Clock
from ..errors import InputError, one_of, whole_number
from ..geometry.choices import DEEPEST
from ..geometry.square import checked_locations
from ..geometry.timeline import PROCESSES
from ..priors import POSITIVE, Prior
from ..time_draws import checked_times
from ..time_layout import TimeLayout, array_name, variable_names
from . import distributions

SCALE, RATIO = "spacetime_scale", "spacetime_ratio"
DEFAULT_PRIORS = {SCALE: "HalfNormal(0.5)", RATIO: "LogNormal(0, 0.4)"}
START_SCALE = 0.2


class _JointLog(LogTransform):
    """For scales that have one density between them."""

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return value.sum(axis=-1)


def SpaceTimeField(
    name: str,
    xy: ArrayLike,
    time: ArrayLike,
    *,
    spacetime: str = "iid",
    levels: int | None = None,
    priors: Mapping[str, str] | None = None,
) -> TensorVariable:
    """Add a field for each time to the current PyMC model, and return its value at each row.

    Its variables are continuous, so NUTS samples them, beside any `AdaptiveField` for what lasts.
    `predict_field(idata, name, xy, time)` gives it at any locations and times.

    Parameters
    ----------
    xy, time
        Planar locations, shape (n, 2), and each row's time as a number, such as its year.
    spacetime
        "iid", "ar1" or "rw". With "ar1", `{name}_rho` is the correlation over the median gap between times.
    levels
        The number of levels of splines. By default it follows from the sites at each time.
    priors
        Text for "spacetime_scale" and "spacetime_ratio".
    """
    points = checked_locations(xy)
    times = checked_times(time, len(points))
    Clock.learn(pd.Series(times, name="time"), in_order=True)
    depth = None if levels is None else whole_number("levels", levels, 1, DEEPEST)
    layout = TimeLayout.of_field(one_of("spacetime", spacetime, PROCESSES), times, points, depth)
    if not isinstance(priors, Mapping | None):
        raise InputError(f"priors must map names to priors, as in {DEFAULT_PRIORS}.")
    texts = DEFAULT_PRIORS | {one_of("prior name", role, DEFAULT_PRIORS): text for role, text in (priors or {}).items()}
    first, ratio = (Prior.parse(role, texts[role], POSITIVE) for role in (SCALE, RATIO))
    return declare_in_time(name, layout, points, times, first, ratio, unbounded=True)


def variable_dims(name: str, layout: TimeLayout) -> dict[str, dict[str, range]]:
    modes, functions = layout.shape
    dims = {"modes": {"mode": modes, "function": functions}, "scale": {"level": layout.depth}, "rho": {}}
    return {
        variable: {f"{name}_{dim}": range(length) for dim, length in dims[role].items()}
        for role, variable in variable_names(name, layout).items()
    }


def declare_in_time(
    name: str, layout: TimeLayout, xy: np.ndarray, times: np.ndarray, first: Prior, ratio: Prior, unbounded: bool
) -> TensorVariable:
    """Add the term's variables to the current model. With `unbounded` they get the transforms that NUTS needs."""
    timeline, names, dims = layout.timeline, variable_names(name, layout), variable_dims(name, layout)
    for part, array in layout.to_arrays().items():
        pm.Data(array_name(name, part), array)
    for named in dims.values():
        pm.modelcontext(None).add_coords(named)
    start = np.full(layout.depth, first.start(START_SCALE))
    options: dict[str, object] = {"dims": list(dims[names["scale"]])}
    if unbounded:
        options["transform"] = _JointLog() if layout.depth > 1 else LogTransform()
    if layout.depth > 1:
        scale = distributions.tied_scales(names["scale"], first, ratio, start, **options)
    else:
        scale = distributions.positive(names["scale"], first, start, **options)
    paths = pm.Normal(names["modes"], dims=list(dims[names["modes"]])) * scale[pt.as_tensor(layout.level_of)]
    if timeline.process == "ar1":
        rho = pm.Uniform(names["rho"], timeline.least_rho, 1, **({} if unbounded else {"default_transform": None}))
        root = pt.linalg.cholesky(timeline.mode_covariance(pt.clip(rho, timeline.least_rho, 1)))
        paths = pt.dot(pt.dot(timeline.modes, root), paths)
    elif timeline.process == "rw":
        paths = pt.dot(timeline.root(0.0), paths)
    matrix, _, _, places = layout.basis(xy)
    rows = np.repeat(np.arange(len(xy)), np.diff(matrix.indptr))
    entries = np.searchsorted(timeline.times, times)[rows] * layout.shape[1] + places[matrix.indices]
    # PyTensor would look at each number of a plain array that is used as an index.
    return pt.inc_subtensor(pt.zeros(len(xy))[pt.as_tensor(rows)], paths.ravel()[pt.as_tensor(entries)] * matrix.data)
