"""One entry to every plot of a fit."""

from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes

from ..errors import InputError, one_of
from ..hints import Table
from ..posterior import Posterior
from . import charts, maps

KINDS = (*maps.KINDS, "effect", "calibration")


def plot(
    posterior: Posterior,
    kind: str = "mean",
    new: Table | None = None,
    *,
    ax: Axes | None = None,
    threshold: float | None = None,
    covariate: str | None = None,
) -> Axes:
    one_of("kind", kind, KINDS)
    if (kind == "exceedance") != (threshold is not None):
        raise InputError('kind="exceedance" needs threshold=, and no other kind takes one.')
    if covariate is not None and kind != "effect":
        raise InputError(f'covariate= is for kind="effect", not {kind!r}.')
    if new is not None and kind == "effect":
        raise InputError('kind="effect" averages over the fitted rows. Leave the new data out.')
    # Computed first, so that a mistake leaves no empty figure behind.
    draw: Callable[[Axes], None]
    if kind == "effect":
        draw = partial(charts.draw_effect, posterior, *charts.effect(posterior, covariate))
    elif kind == "calibration":
        draw = partial(charts.draw_calibration, posterior, charts.calibration(posterior, new), new is not None)
    else:
        draw = partial(maps.draw, posterior, maps.layer(posterior, kind, new, threshold))
    ax = axes_or_new(ax)
    draw(ax)
    return ax


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot  # chooses a back end, which a caller with its own axes may not want

        return pyplot.subplots(layout="compressed")[1]
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    return ax
