"""Change over time and over the map, for R."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..api import Fit, posterior_of
from ..workflow.plots import maps
from .views import drawn_layer


def time_layer(fit: Fit, new: pd.DataFrame, log: bool | None, unit: str | None) -> dict[str, object]:
    """The points and the colour scale are those of all times together. R fills the image for each."""
    whole = maps.layer(posterior_of(fit), "mean", new, None, log)
    cells = np.unique(whole.xy, axis=0, return_index=True)[1]
    layer = drawn_layer(fit, replace(whole, as_points=True), unit)
    return drawn_layer(fit, replace(whole, xy=whole.xy[cells], values=whole.values[cells]), unit) | layer


def slope_layer(fit: Fit, name: str | None, new: pd.DataFrame, unit: str | None) -> dict[str, object]:
    return drawn_layer(fit, maps.slope_layer(posterior_of(fit), name, new), unit)


ACTIONS = (time_layer, slope_layer)
