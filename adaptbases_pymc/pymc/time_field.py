"""A field for each time, as random variables and a tensor in a PyMC model."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.logprob.transforms import LogTransform
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from ..errors import DataWarning, InputError, one_of, whole_number
from ..field.choices import DEEPEST
from ..field.priors import POSITIVE, Prior
from ..field.square import checked_locations
from ..field.time_draws import checked_times
from ..field.time_layout import TimeLayout, array_name, variable_names
from ..field.timeline import PROCESSES, Timeline
from ..inputs.data.times import Clock
from . import distributions
from .time_ops import AtRows

SCALE, RATIO = "spacetime_scale", "spacetime_ratio"
DEFAULT_PRIORS = {SCALE: "HalfNormal(0.5)", RATIO: "LogNormal(0, 0.4)"}
_START_SCALE = 0.2


class _JointLog(LogTransform):
    """For scales that have one density between them."""

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return value.sum(axis=-1)


def SpaceTimeField(
    name: str,
    xy: ArrayLike | TensorVariable,
    time: ArrayLike | TensorVariable,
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
        Planar locations, shape (n, 2), and each row's time as a number, such as its year. If they are `pm.Data`, the
        field follows `pm.set_data`.
    spacetime
        "iid", "ar1" or "rw". With "ar1", `{name}_rho` is the correlation over the median gap between times.
    levels
        The number of levels of splines. By default it follows from the sites at each time.
    priors
        Text for "spacetime_scale" and "spacetime_ratio".
    """
    points = checked_locations(_present_value("xy", xy))
    times = checked_times(_present_value("time", time), len(points))
    Clock.learn(pd.Series(times, name="time"), in_order=True)
    depth = None if levels is None else whole_number("levels", levels, 1, DEEPEST)
    timeline = Timeline.over(one_of("spacetime", spacetime, PROCESSES), times, by_mode=True)
    layout = TimeLayout.of_field(timeline, times, points, depth)
    if not isinstance(priors, Mapping | None):
        raise InputError(f"priors must map names to priors, as in {DEFAULT_PRIORS}.")
    texts = DEFAULT_PRIORS | {one_of("prior name", role, DEFAULT_PRIORS): text for role, text in (priors or {}).items()}
    first, ratio = (Prior.parse(role, texts[role], POSITIVE) for role in (SCALE, RATIO))
    rows = (given if isinstance(given, Variable) else value for given, value in ((xy, points), (time, times)))
    return declare_in_time(name, layout.with_priors(first, ratio), next(rows), next(rows), unbounded=True)


def _present_value(argument: str, given: ArrayLike | TensorVariable) -> ArrayLike:
    model = pm.modelcontext(None)
    if isinstance(given, Variable):
        if set(model.basic_RVs) & set(ancestors([given])):
            raise InputError(f"A field's {argument} cannot depend on a random variable. Give an array or pm.Data.")
        return given.eval(mode="FAST_COMPILE")
    for data in model.data_vars:
        # A field's own record of its times is no data of the user's.
        own = data.name.endswith(array_name("", "times"))
        if not own and hasattr(data, "get_value") and np.array_equal(data.get_value(), given):
            message = (
                f"{argument} is a fixed copy of the model's data {data.name!r}, so this field will not follow "
                "pm.set_data. Pass the pm.Data itself."
            )
            warnings.warn(message, DataWarning, stacklevel=3)
    return given


def declare_in_time(
    name: str, layout: TimeLayout, xy: np.ndarray | TensorVariable, times: np.ndarray | TensorVariable, unbounded: bool
) -> TensorVariable:
    """Add the term's variables to the current model. With `unbounded` they get the transforms that NUTS needs."""
    timeline, names = layout.timeline, variable_names(name, layout)
    for part, array in layout.to_arrays().items():
        pm.Data(array_name(name, part), array)
    dims = {
        names[role]: {f"{name}_{dim}": range(length) for dim, length in own.items()}
        for role, own in layout.variable_dims.items()
    }
    for named in dims.values():
        pm.modelcontext(None).add_coords(named)
    start = np.full(layout.scale_count, layout.scale_prior.first.start(_START_SCALE))
    options: dict[str, object] = {"dims": list(dims[names["scale"]])}
    if unbounded:
        options["transform"] = _JointLog() if layout.scale_prior.ratio else LogTransform()
    scale = distributions.level_scales(names["scale"], layout.scale_prior, start, **options)
    paths = pm.Normal(names["modes"], dims=list(dims[names["modes"]])) * scale[pt.as_tensor(layout.level_of)]
    if timeline.process == "ar1":
        rho = pm.Uniform(names["rho"], timeline.least_rho, 1, **({} if unbounded else {"default_transform": None}))
        root = pt.linalg.cholesky(timeline.mode_covariance(pt.clip(rho, timeline.least_rho, 1)))
        paths = pt.dot(pt.dot(timeline.modes, root), paths)
    elif timeline.process == "rw":
        paths = pt.dot(timeline.root(0.0), paths)
    if isinstance(xy, Variable) or isinstance(times, Variable):
        model = pm.modelcontext(None)
        pm.Data(array_name(name, "self_seeded"), np.ones(1, np.int16))
        at_rows = AtRows(model.name_for(name), layout, [model.name_for(each) for each in names.values()])
        return at_rows(xy, times, paths, *(model[each] for each in names.values()))
    matrix = layout.sampled_basis(xy, times)[0]
    rows, entries = np.repeat(np.arange(len(xy)), np.diff(matrix.indptr)), matrix.indices
    # PyTensor would look at each number of a plain array that is used as an index.
    return pt.inc_subtensor(pt.zeros(len(xy))[pt.as_tensor(rows)], paths.ravel()[pt.as_tensor(entries)] * matrix.data)
