"""A fit's times, and a table of cells repeated for each."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..._util.hints import Columns, PerRow
from ..._util.memory import check_memory
from ...errors import InputError, Message, doubt
from ...inputs.data.columns import known_level_codes, listing
from ...inputs.data.times import label_order
from ...model.posterior import Posterior


def time_column(posterior: Posterior, purpose: str) -> str:
    if posterior.design.time is None:
        raise InputError(f"{purpose} needs a fit in time. " + Message('Fit with {time=}, as in {time="year"}.'))
    return posterior.design.time


def fitted_times(posterior: Posterior) -> pd.Series:
    """In order, as the data has them."""
    column = posterior.data[time_column(posterior, "This")]
    times = column.iloc[np.unique(np.asarray(posterior.training.time), return_index=True)[1]]
    return times.iloc[time_ranks(posterior, times).argsort()].reset_index(drop=True)


def time_ranks(posterior: Posterior, times: pd.Series) -> np.ndarray:
    """Numbers that put `times` in their true order. Earlier releases saved labels in the order of their text."""
    clock, column = posterior.design.clock, posterior.data[time_column(posterior, "This")]
    assert clock is not None
    if clock.kind != "label" or getattr(column.dtype, "ordered", False):
        return clock.read(times)
    return known_level_codes(times, label_order(column).labels)


def warn_of_guessed_order(posterior: Posterior) -> None:
    clock, column = posterior.design.clock, posterior.data[time_column(posterior, "This")]
    if clock is not None and clock.kind == "label" and not (order := label_order(column)).is_sure:
        doubt(
            f"The labels in {column.name!r} do not settle their order, and are taken to run "
            f"{listing(order.labels, 12)}. Give start and end, or fit with dates or ordered categories."
        )


def at_times(posterior: Posterior, cells: pd.DataFrame, times: Sequence | pd.Series) -> pd.DataFrame:
    """`cells` for one time after another. A covariate that they lack is filled in if the data has one value a time."""
    design, name = posterior.design, time_column(posterior, "This")
    assert design.clock is not None
    times = pd.Series(times, name=name).reset_index(drop=True)
    request = f"Repeating {len(cells):,} cells for {len(times):,} times"
    check_memory(
        16 * len(cells) * len(times) * (cells.shape[1] + len(design.names) + 8), request, "Use fewer of either."
    )
    which = np.repeat(np.arange(len(times)), len(cells))
    repeated = cells.iloc[np.tile(np.arange(len(cells)), len(times))].assign(**{name: times.array[which]})
    wanted = design.clock.read(times)
    for other in sorted({*design.covariates} - {*repeated.columns, *design.coords}):
        by_time = posterior.data[other].groupby(np.asarray(posterior.training.time), observed=True)
        if (by_time.nunique() == 1).all() and np.isin(wanted, by_time.size().index).all():
            repeated[other] = by_time.first().loc[wanted].array[which]
    return repeated


def for_each_time(
    posterior: Posterior, cells: pd.DataFrame, by: Columns | None, area: PerRow | None
) -> tuple[pd.DataFrame, Columns | None, PerRow | None]:
    """Cells without the fit's time column are repeated for each fitted time, and never added up across them."""
    name = posterior.design.time
    if name is None or name in cells.columns:
        return cells, by, area
    times, names = fitted_times(posterior), names_in(by)
    return at_times(posterior, cells, times), names if name in names else [name, *names], tiled(area, cells, len(times))


def names_in(by: Columns | None) -> list:
    return [] if by is None else list(by) if isinstance(by, list | tuple) else [by]


def tiled(area: PerRow | None, cells: pd.DataFrame, count: int) -> PerRow | None:
    """A value for each cell, repeated as they are. Anything else is left for its reader to judge."""
    aligned = not isinstance(area, pd.Series) or area.index.equals(cells.index)
    return np.tile(np.asarray(area), count) if aligned and np.asarray(area).shape == (len(cells),) else area
