"""How much, where and how widely, from one time to another. Each draw is worked out on its own."""

import numpy as np
import pandas as pd

from ..._util.hints import Client, Columns, PerRow, Table
from ..._util.tables import check_level, describe
from ...errors import InputError
from ...families.links import IDENTITY
from ...inputs.data.columns import listing
from ...inputs.gis.sizes import cell_weights
from ...model.posterior import Posterior
from ..outputs import Output
from .fitted_times import at_times, fitted_times, for_each_time, names_in, tiled, time_column, warn_of_guessed_order
from .scope import weights_in_words
from .totals import Sums, cells_of, groups_of, sums, warn_if_shaky
from .user_points import map_coordinates


@Output(
    "change",
    "compare the totals at two times",
    "--start 2003 --end 2017 --area 4",
    per="total",
    flags={
        "start": ("--start", "TIME", "default: the first fitted time"),
        "end": ("--end", "TIME", "default: the last fitted time"),
    },
)
def change(
    posterior: Posterior,
    new: Table,
    start: object = None,
    end: object = None,
    *,
    by: Columns | None = None,
    area: PerRow | None = None,
    level: float = 0.95,
    cores: int | None = None,
    client: Client = None,
) -> pd.DataFrame:
    """The total at the time `end` less that at `start`, by default the last and the first fitted times.

    Columns: mean, sd, lower, upper and probability_of_rise; and for positive totals the median `ratio`, with
    ratio_lower and ratio_upper; and the `start` and `end` that were used.

    `new`, `by` and `area` are as in `total`.
    """
    name, cells, clock = time_column(posterior, "A change"), cells_of(new), posterior.design.clock
    assert clock is not None
    fitted = fitted_times(posterior)
    if np.asarray(start).ndim or np.asarray(end).ndim or name in names_in(by):
        raise InputError(
            f"A change is from one start to one end, so give one time for each, and leave {name!r} out of by."
        )
    if start is None or end is None:
        warn_of_guessed_order(posterior)
    words = weights_in_words(posterior, cells, area)
    ends = [fitted.iloc[0] if start is None else start, fitted.iloc[-1] if end is None else end]
    positions = np.concatenate([clock.read(pd.Series([each], name=name)) for each in ends])
    if positions[0] == positions[1]:
        raise InputError(f"start and end are both {listing(ends[:1])}. Give two different times.")
    if name not in cells.columns or cells[name].nunique() == 1:
        cells, area = at_times(posterior, cells, ends), tiled(area, cells, 2)
    times, weights = clock.read(cells[name]), cell_weights(cells, area)
    for each, position in zip(ends, positions, strict=True):
        if not (times == position).any():
            raise InputError(f"No row has {name!r} = {listing([each])}. Add such rows, or leave that column out.")
    kept = np.isin(times, positions)
    cells, weights, later = cells[kept], weights[kept], times[kept] == positions[1]
    group, labels = groups_of(posterior, cells, by)
    if len(np.unique(2 * group + later)) < 2 * len(labels):
        raise InputError.of("Some groups of {by=} have rows at only one of the two times. Give each both.", by=by)
    check_level(level)
    (amounts,), notes = sums(posterior, cells, 2 * group + later, weights, words, cores, client)
    before, after = amounts[0::2].T, amounts[1::2].T
    warn_if_shaky(amounts.T)
    table = pd.DataFrame(
        describe(after - before, level) | {"probability_of_rise": (after > before).mean(axis=0)}, labels
    )
    if (before > 0).all() and (after > 0).all():
        ratio = describe(after / before, level)
        table = table.assign(
            ratio=np.median(after / before, axis=0), ratio_lower=ratio["lower"], ratio_upper=ratio["upper"]
        )
    start, end = (cells[name][chosen].iloc[0] for chosen in (~later, later))
    return _noted(table.assign(start=start, end=end), notes)


@Output("centre", "find the centre of gravity at each time", "--area area_km2", per="total")
def centre_of_gravity(
    posterior: Posterior,
    new: Table,
    *,
    by: Columns | None = None,
    area: PerRow | None = None,
    level: float = 0.95,
    cores: int | None = None,
    client: Client = None,
) -> pd.DataFrame:
    """At each time, the mean location weighted by the expected response: X_mean, X_sd, X_lower and so on.

    `new`, `by` and `area` are as in `total`.
    """
    labels, ((amount, *moments), notes) = _moments(posterior, new, by, area, level, ("east", "north"), cores, client)
    planar = np.stack([moment / amount for moment in moments], axis=-1)
    centres = map_coordinates(posterior, planar.reshape(-1, 2)).reshape(planar.shape)
    parts = zip(posterior.design.coords, centres.T, strict=True)
    columns = {f"{axis}_{name}": values for axis, draws in parts for name, values in describe(draws, level).items()}
    return _noted(pd.DataFrame(columns, labels), notes)


@Output("occupied", "find the area occupied at each time", "--area 4", per="total")
def area_occupied(
    posterior: Posterior,
    new: Table,
    *,
    by: Columns | None = None,
    area: PerRow | None = None,
    level: float = 0.95,
    cores: int | None = None,
    client: Client = None,
) -> pd.DataFrame:
    """At each time, the area that would hold the total at the density that the average individual meets.

    `new`, `by` and `area` are as in `total`.
    """
    labels, ((amount, square), notes) = _moments(posterior, new, by, area, level, ("square",), cores, client)
    return _noted(pd.DataFrame(describe((amount**2 / square).T, level), labels), notes)


def _moments(
    posterior: Posterior,
    new: Table,
    by: Columns | None,
    area: PerRow | None,
    level: float,
    kinds: tuple[str, ...],
    cores: int | None,
    client: Client,
) -> tuple[pd.Index, Sums]:
    """The groups, which keep the times apart, and their sums of the amount and of `kinds`."""
    check_level(level)
    if posterior.family.link is IDENTITY:
        raise InputError('This weighs places by an amount, which cannot be negative. Fit with a log link, or "gamma".')
    cells = cells_of(new)
    words = weights_in_words(posterior, cells, area)
    cells, by, area = for_each_time(posterior, cells, by, area)
    if (name := posterior.design.time) and name not in names_in(by):
        by = [name, *names_in(by)]
    group, labels = groups_of(posterior, cells, by)
    found = sums(posterior, cells, group, cell_weights(cells, area), words, cores, client, kinds=("amount", *kinds))
    if (empty := ~found.draws[0].any(axis=1)).any():
        raise InputError(f"The areas add up to 0 for {listing(labels[empty])}. Remove those groups.")
    return labels, found


def _noted(table: pd.DataFrame, notes: dict[str, str]) -> pd.DataFrame:
    table.attrs = notes
    return table
