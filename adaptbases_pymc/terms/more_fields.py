"""The fields that a design asks for besides its main one: in time, and as slopes that vary over the map."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..field.layout import Layout, lay_out
from ..field.priors import Prior
from ..field.settings import PRESETS, Settings
from ..field.square import Square
from ..field.time_layout import TimeLayout
from ..field.timeline import Timeline
from ..inputs.formula import Design, Rows
from ..pymc import time_field
from .field import Covariate, FieldTerm

SPACETIME, INTERCEPT = "spacetime", "time_intercept"
TIME_PRIORS = time_field.DEFAULT_PRIORS | {f"{INTERCEPT}_scale": "Exponential(2)"}
SLOPE_PRIORS = {"varying_scale": "HalfNormal(0.5)"}
Saved = Mapping[str, np.ndarray] | None


def in_time(prefix: str, design: Design, rows: Rows, priors: Mapping[str, Prior], saved: Saved) -> Iterator[FieldTerm]:
    """A field for each time, and an intercept for each. Dates have no unit, so they report over the median gap."""
    for name, process in ((SPACETIME, design.spacetime), (INTERCEPT, design.time_intercept)):
        if process is None or rows.time is None:
            continue
        if saved is not None:
            layout = TimeLayout.from_arrays(prefix + name, saved)
        elif name == SPACETIME:
            layout = TimeLayout.of_field(Timeline.over(process, rows.time), rows.time, rows.xy)
        else:
            layout = TimeLayout(Timeline.over(process, rows.time), Square.around(rows.xy), None)
        layout = layout.with_priors(priors[f"{name}_scale"], priors[time_field.RATIO])
        labels = {"rho": f"{prefix}rho"} if name == SPACETIME else {}
        steps = 1 if design.time_is_dates else 1 / layout.timeline.step
        yield FieldTerm(prefix + name, layout, rows, None, labels, steps, f"{name}_scale")


def slopes(prefix: str, design: Design, rows: Rows, settings: Settings, saved: Saved) -> Iterator[FieldTerm]:
    """Each has levels of splines, with a roughness map of its own."""
    for number, text in enumerate(design.varying):
        name, values, own = f"{prefix}varying_{number + 1}", rows.varying[:, number], PRESETS["default"]
        if saved is None:
            priors = {**own.priors, "level_scale": settings.priors["varying_scale"]}
            layout = lay_out(rows.xy, replace(own, regions=0, bend=False, damped=False, centred=False, priors=priors))
        else:
            layout = Layout.saved_as(name, saved)
        covariate = Covariate(text, number, float(values.mean()), float(values.std()))
        yield FieldTerm(name, layout, rows, covariate, {"": f"{prefix}varying({text})"}, prior_name="varying_scale")
