"""Change over time and over the map, for R."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..api import Fit, posterior_of
from ..errors import one_of
from ..workflow.plots import maps
from ..workflow.predict import slopes
from .ground import cells_from_r
from .views import drawn_layer

_GROUP = "(group)"


def summed(fit: Fit, name: str, new: pd.DataFrame, gaps: list[float] | None, **arguments: object) -> dict[str, object]:
    """R has numbered the groups, the times among them."""
    method = getattr(fit, one_of("method", name, ("change", "centre_of_gravity", "area_occupied")))
    table = method(cells_from_r(fit, new, gaps), by=_GROUP, **arguments)
    numbers = np.asarray(table.index.get_level_values(_GROUP))
    return {"table": table.assign(**{_GROUP: numbers}), "covers": table.attrs["covers"]}


def coefficient(fit: Fit, name: str | None, new: pd.DataFrame, level: float) -> pd.DataFrame:
    return slopes.coefficient(posterior_of(fit), name, new, level)


def time_layer(fit: Fit, new: pd.DataFrame, log: bool | None, unit: str | None) -> dict[str, object]:
    """The points and the colour scale are those of all times together. R fills the image for each."""
    whole = maps.layer(posterior_of(fit), "mean", new, None, log)
    cells = np.unique(whole.xy, axis=0, return_index=True)[1]
    layer = drawn_layer(fit, replace(whole, as_points=True), unit)
    return drawn_layer(fit, replace(whole, xy=whole.xy[cells], values=whole.values[cells]), unit) | layer


def slope_layer(fit: Fit, name: str | None, new: pd.DataFrame, unit: str | None) -> dict[str, object]:
    return drawn_layer(fit, maps.slope_layer(posterior_of(fit), name, new), unit)


ACTIONS = (summed, coefficient, time_layer, slope_layer)
