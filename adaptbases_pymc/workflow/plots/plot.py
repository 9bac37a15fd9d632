"""One entry to every plot of a fit."""

import warnings
from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes

from ..._util.hints import PerRow, Table
from ...errors import DataWarning, InputError, one_of
from ...field.options import Switch
from ...model.posterior import Posterior
from ..predict import effects
from ..predict.user_points import map_coordinates
from . import charts, diagnostic_charts, maps, term_charts, time_charts
from .cartography import Ruler

KINDS = (*maps.KINDS, "effect", "calibration", "qq", "trace", "index", "times", "coefficient")


def plot(
    posterior: Posterior,
    kind: str = "mean",
    new: Table | None = None,
    *,
    ax: Axes | None = None,
    threshold: float | None = None,
    covariate: str | None = None,
    sites: bool = True,
    scale_bar: bool = True,
    log: bool | None = None,
    unit: str | None = None,
    area: PerRow | None = None,
) -> Axes:
    one_of("kind", kind, KINDS)
    if (kind == "exceedance") != (threshold is not None):
        raise InputError('kind="exceedance" needs threshold=, and no other kind takes one.')
    if covariate is not None and kind not in ("effect", "trace", "coefficient"):
        raise InputError(f'covariate= is for kind="effect", "trace" or "coefficient", not {kind!r}.')
    if log is not None and kind not in ("mean", "sd", "times"):
        raise InputError(f'log= is for kind="mean", "sd" or "times", not {kind!r}.')
    if area is not None and kind != "index":
        raise InputError(f'area= is for kind="index", not {kind!r}.')
    if new is not None and kind == "trace":
        raise InputError('kind="trace" shows the chains. Leave the new data out.')
    for name, value in (("sites", sites), ("scale_bar", scale_bar), ("log", False if log is None else log)):
        Switch(name).check(name, value)
    if new is not None and kind == "effect":
        raise InputError('kind="effect" averages over the fitted rows. Leave the new data out.')
    # Computed first, so that a mistake leaves no empty figure behind.
    draw: Callable[[Axes], None]
    if kind == "effect":
        draw = _effect(posterior, covariate)
    elif kind == "calibration":
        draw = partial(charts.draw_calibration, posterior, charts.calibration(posterior, new), new is not None)
    elif kind == "qq":
        draw = partial(diagnostic_charts.draw_quantiles, diagnostic_charts.quantiles(posterior, new))
    elif kind == "trace":
        draw = partial(diagnostic_charts.draw_traces, diagnostic_charts.traces(posterior, covariate))
    elif kind == "index":
        draw = partial(time_charts.draw_index, posterior, time_charts.index(posterior, new, area))
    elif kind == "times":
        draw = partial(time_charts.draw_panels, posterior, time_charts.panels(posterior, new, log), sites)
    else:
        is_slope = kind == "coefficient"
        shown = (
            maps.slope_layer(posterior, covariate, new)
            if is_slope
            else maps.layer(posterior, kind, new, threshold, log)
        )
        ruler = Ruler.of(posterior.design, map_coordinates(posterior, shown.xy), unit)
        draw = partial(maps.draw, posterior, shown, ruler, sites, scale_bar)
    ax = axes_or_new(ax)
    draw(ax)
    return ax


def _effect(posterior: Posterior, name: str | None) -> Callable[[Axes], None]:
    """A covariate's column gives its average effect on the response, and a term's name that term's own on eta."""
    covariates, terms = posterior.design.covariates, effects.effect_names(posterior)
    if terms and name is None and len(covariates) != 1:
        if len(choices := [*covariates, *terms]) > 1:
            raise InputError(f"Say which effect to plot, with covariate= one of: {', '.join(choices)}.")
        name = terms[0]
    if terms and name is not None and name not in covariates:
        return partial(term_charts.draw, effects.effects(posterior, name, others=covariates))
    table, levels = charts.effect(posterior, name)
    if doubt := table.attrs["doubt"]:
        warnings.warn(doubt, DataWarning, stacklevel=5)
    return partial(charts.draw_effect, posterior, table, levels)


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # chooses a back end, which a caller with its own axes may not want

        return pyplot.subplots(layout="compressed")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    return ax
