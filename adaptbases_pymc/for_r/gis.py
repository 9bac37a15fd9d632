"""Grids and map files, for R."""

import pandas as pd

from ..api import Fit, posterior_of
from ..workflow import export


def grid(fit: Fit, size: int) -> pd.DataFrame:
    return fit.grid(size)[[*fit.design.coords, "cell_area"]].set_axis(["x", "y", "area"], axis=1)


def write_map(
    fit: Fit,
    path: str,
    new: pd.DataFrame,
    threshold: float | None,
    scale: str,
    level: float,
    crs: str | None,
    held: str,
    groups: bool,
) -> None:
    export.export(
        posterior_of(fit),
        path,
        new,
        threshold=threshold,
        scale=scale,
        level=level,
        crs=crs,
        encoded=export.Encoded(held),
        groups=groups,
    )


ACTIONS = (grid, write_map)
