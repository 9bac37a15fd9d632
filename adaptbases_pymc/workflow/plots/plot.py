"""One entry to every plot of a fit."""

from typing import TYPE_CHECKING

from ..._util.arguments import Switch
from ..._util.hints import PerRow, Table
from ...errors import InputError, argument, one_of
from ...model.posterior import Posterior
from ..predict import effects
from . import charts, diagnostic_charts, maps, time_charts
from .cartography import lay_out
from .charts import term_chart
from .plot_data import Chart, Map

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = (*maps.KINDS, "effect", "calibration", "qq", "trace", "index", "times", "coefficient")
# The arguments that only some kinds take.
_TAKEN_BY = {
    "threshold": ("exceedance",),
    "covariate": ("effect", "trace", "coefficient"),
    "log": ("mean", "sd", "times"),
    "area": ("index",),
}


def plot(
    posterior: Posterior,
    kind: str = "mean",
    new: Table | None = None,
    *,
    ax: "Axes | None" = None,
    threshold: float | None = None,
    covariate: str | None = None,
    sites: bool = True,
    scale_bar: bool = True,
    log: bool | None = None,
    unit: str | None = None,
    area: PerRow | None = None,
) -> "Axes":
    """Draw on Matplotlib axes, and return them.

    Maps over `new`, or over `grid()`: "mean", "sd", "exceedance" (of `threshold`), "field", "regions",
    "boundaries", "knots", "bandwidth" and "roughness". Of held-out rows `new`, or of the fitted rows:
    "calibration", "residuals" and "qq". Of one `covariate`, group or smooth: "effect". Of the chains: "trace",
    where `covariate` may name one coefficient or parameter. Of a varying slope: "coefficient". Of a fit in time:
    "times", a map for each, and "index", the total over `new` weighted by `area`.

    Maps show the `sites` and a `scale_bar`. `log` forces or forbids a log colour scale, which skewed means get
    by default. `unit`, such as "km", labels the coordinates of a fit with no reference system.
    """
    from .drawing import (
        draw_chart,  # Matplotlib is slow to import
        draw_map,
    )

    optional = {"new": new, "threshold": threshold, "covariate": covariate, "log": log, "area": area}
    check_kind(kind, [name for name, value in optional.items() if value is not None])
    for name, value in (("sites", sites), ("scale_bar", scale_bar), ("log", False if log is None else log)):
        Switch(name).check(name, value)
    # Worked out first, so that a mistake leaves no empty figure behind.
    shown: Chart | Map
    match kind:
        case "effect":
            shown = _effect(posterior, covariate)
        case "calibration":
            shown = charts.calibration(posterior, new)
        case "qq":
            shown = diagnostic_charts.quantiles(posterior, new)
        case "trace":
            shown = diagnostic_charts.in_lanes(diagnostic_charts.traces(posterior, covariate))
        case "index":
            shown = time_charts.index(posterior, new, area)
        case "times":
            shown = time_charts.times(posterior, new, log, sites)
        case "coefficient":
            shown = lay_out(posterior, maps.slope_layer(posterior, covariate, new), sites, scale_bar, unit)
        case _:
            shown = lay_out(posterior, maps.layer(posterior, kind, new, threshold, log), sites, scale_bar, unit)
    return draw_chart(shown, ax) if isinstance(shown, Chart) else draw_map(shown, ax)


def check_kind(kind: str, given: list[str]) -> None:
    """`given` names the optional arguments that were given."""
    one_of("kind", kind, KINDS)
    if kind == "exceedance" and "threshold" not in given:
        raise InputError.of('{kind="exceedance"} needs a threshold. Give {threshold=}.')
    for name in given:
        if kind not in _TAKEN_BY.get(name, KINDS):
            kinds = " or ".join(map(repr, _TAKEN_BY[name]))
            raise InputError.of("{} is only for the kind {}, not {!r}.", argument(name), kinds, kind)
    if "new" in given and kind in ("effect", "trace"):
        raise InputError.of("{kind=} uses the fitted rows. Leave the new data out.", kind=kind)


def _effect(posterior: Posterior, name: str | None) -> Chart:
    """A covariate's column gives its average effect on the response, and a term's name that term's own on eta."""
    covariates, terms = posterior.design.covariates, effects.effect_names(posterior)
    if name is None and len(covariates) != 1:
        name = charts.chosen_covariate([*covariates, *terms], None)
    if terms and name is not None and name not in covariates:
        return term_chart(effects.effects(posterior, name, others=covariates))
    return charts.effect(posterior, name)
