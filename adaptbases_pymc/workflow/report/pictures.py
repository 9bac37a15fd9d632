"""The report's still plots, which are those of `Fit.plot`."""

import base64
import re
import warnings
from collections.abc import Callable
from functools import partial
from io import BytesIO
from typing import NamedTuple

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import InputError, spell_term
from ...model.posterior import Posterior
from ..plots import charts
from ..plots.charts import term_chart
from ..plots.drawing import draw_chart
from ..plots.plot import plot
from ..plots.plot_data import Chart
from ..predict import effects
from .words import Wording

_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")


class Picture(NamedTuple):
    """`source` is empty where the plot could not be made, and the caption then says why."""

    source: str
    caption: str


def picture(draw: Callable[..., object], caption: str) -> Picture:
    figure, stored = Figure((5.6, 4.2), layout="constrained"), BytesIO()
    try:
        draw(ax=figure.subplots())
    except InputError as error:  # such as an effect that would need a combination of levels that was never seen
        return Picture("", f"{caption} Not drawn: {error}")
    # Labels stay text, so the browser's fonts draw the scripts that Matplotlib's lack.
    with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(stored, format="svg", dpi=150, bbox_inches="tight")
    svg = _NOT_XML.sub(b"?", stored.getvalue())
    return Picture(f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}", caption)


def effect_pictures(posterior: Posterior, wording: Wording, sites: bool) -> list[Picture]:
    def draw(chart: Callable[[], Chart], ax: Axes) -> None:
        draw_chart(chart(), ax)

    own = {name: partial(charts.effect, posterior, name, warn=False) for name in posterior.design.covariates}
    # The effect of a coordinate is drawn at the sites' own values. That of time is the index.
    found = [
        picture(partial(draw, chart), f"The response, averaged over the fitted rows with {name} set to each value.")
        for name, chart in (own if wording.effects is None else wording.effects).items()
        if name != posterior.design.time and (sites or name not in posterior.design.coords)
    ]
    for name in effects.effect_names(posterior):
        chart = term_chart(effects.effects(posterior, name), wording.spelling)
        caption = f"What {spell_term(name, wording.spelling)} adds to the linear predictor."
        found.append(picture(partial(draw_chart, chart), caption))
    return found


def diagnostic_pictures(posterior: Posterior, sites: bool, unit: str | None) -> list[Picture]:
    captions = {
        "qq": "If the family suits the data, the residuals follow the line.",
        "residuals": "Patches of one colour would be pattern that the field has missed.",
        "calibration": "The points should lie near the line.",
        "trace": "The slowest quantities. Chains that agree overlap, and do not drift.",
    }
    if not sites:
        del captions["residuals"]

    return [picture(partial(plot, posterior, kind, unit=unit), caption) for kind, caption in captions.items()]
