"""How much, where and how widely, from one time to another. Each draw is worked out on its own."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from ..data.columns import listing
from ..errors import InputError
from ..families.links import IDENTITY
from ..files import as_frame
from ..formula import Rows
from ..gis.sizes import read_areas
from ..hints import Client, Columns, PerRow, Table
from ..memory import check_draws_fit
from ..posterior import Posterior
from ..tables import describe
from .held import warn_of_held_effort
from .times import at_times, fitted_times, for_each_time, names_in, tiled, time_column
from .totals import groups_of


def change(
    posterior: Posterior,
    new: Table,
    start: object,
    end: object,
    *,
    by: Columns | None,
    area: PerRow | None,
    level: float,
    cores: int | None,
    client: Client,
) -> pd.DataFrame:
    name, cells, clock = time_column(posterior, "A change"), as_frame(new), posterior.design.clock
    assert clock is not None
    fitted = fitted_times(posterior)
    if np.asarray(start).ndim or np.asarray(end).ndim or name in names_in(by):
        raise InputError(
            f"A change is from one start to one end, so give one time for each, and leave {name!r} out of by."
        )
    ends = [fitted.iloc[0] if start is None else start, fitted.iloc[-1] if end is None else end]
    positions = np.concatenate([clock.read(pd.Series([each], name=name)) for each in ends])
    if positions[0] == positions[1]:
        raise InputError(f"start and end are both {listing(ends[:1])}. Give two different times.")
    if name not in cells.columns or cells[name].nunique() == 1:
        cells, area = at_times(posterior, cells, ends), tiled(area, cells, 2)
    times, weights = clock.read(cells[name]), read_areas(cells, area)
    for each, position in zip(ends, positions, strict=True):
        if not (times == position).any():
            raise InputError(f"No row has {name!r} = {listing([each])}. Add such rows, or leave that column out.")
    kept = np.isin(times, positions)
    cells, weights, later = cells[kept], weights[kept], times[kept] == positions[1]
    group, labels = groups_of(cells, by)
    if len(np.unique(2 * group + later)) < 2 * len(labels):
        raise InputError(f"Some groups of by={by!r} have rows at only one of the two times. Give each both.")
    describe(np.zeros((2, 1)), level)
    warn_of_held_effort(posterior, cells)
    sums = _sums(posterior, cells, 2 * group + later, weights, ("amount",), cores, client)[0]
    before, after = sums[0::2].T, sums[1::2].T
    table = pd.DataFrame(
        describe(after - before, level) | {"probability_of_rise": (after > before).mean(axis=0)}, labels
    )
    if (before > 0).all() and (after > 0).all():
        ratio = describe(after / before, level)
        table = table.assign(
            ratio=np.median(after / before, axis=0), ratio_lower=ratio["lower"], ratio_upper=ratio["upper"]
        )
    return table


def centre_of_gravity(
    posterior: Posterior,
    new: Table,
    *,
    by: Columns | None,
    area: PerRow | None,
    level: float,
    cores: int | None,
    client: Client,
) -> pd.DataFrame:
    labels, (amount, *moments) = _moments(posterior, new, by, area, level, ("east", "north"), cores, client)
    centres = posterior.design.from_planar(np.stack([moment / amount for moment in moments], axis=-1))
    parts = zip(posterior.design.coords, centres.T, strict=True)
    columns = {f"{axis}_{name}": values for axis, draws in parts for name, values in describe(draws, level).items()}
    return pd.DataFrame(columns, labels)


def area_occupied(
    posterior: Posterior,
    new: Table,
    *,
    by: Columns | None,
    area: PerRow | None,
    level: float,
    cores: int | None,
    client: Client,
) -> pd.DataFrame:
    labels, (amount, square) = _moments(posterior, new, by, area, level, ("square",), cores, client)
    return pd.DataFrame(describe((amount**2 / square).T, level), labels)


def _moments(
    posterior: Posterior,
    new: Table,
    by: Columns | None,
    area: PerRow | None,
    level: float,
    kinds: tuple[str, ...],
    cores: int | None,
    client: Client,
) -> tuple[pd.Index, np.ndarray]:
    """The groups, which keep the times apart, and their sums of the amount and of `kinds`."""
    describe(np.zeros((2, 1)), level)
    if posterior.family.link is IDENTITY:
        raise InputError('This weighs places by an amount, which cannot be negative. Fit with a log link, or "gamma".')
    cells, by, area = for_each_time(posterior, as_frame(new), by, area)
    if (name := posterior.design.time) and name not in names_in(by):
        by = [name, *names_in(by)]
    group, labels = groups_of(cells, by)
    sums = _sums(posterior, cells, group, read_areas(cells, area), ("amount", *kinds), cores, client)
    if not sums[0].any(axis=1).all():
        raise InputError(f"The areas add up to 0 for {listing(labels[~sums[0].any(axis=1)])}. Remove those groups.")
    return labels, sums


def _sums(
    posterior: Posterior,
    cells: pd.DataFrame,
    group: np.ndarray,
    weights: np.ndarray,
    kinds: tuple[str, ...],
    cores: int | None,
    client: Client,
) -> np.ndarray:
    """Shape (kind, group, draw)."""
    if len(cells) == 0:
        raise InputError("The new data has no rows to add up. Check any filter applied to it.")
    check_draws_fit(posterior.count, len(kinds) * (group.max() + 1))
    rows = replace(posterior.rows(cells), index=pd.Index(group), weights=weights)
    sums = np.zeros((len(kinds), group.max() + 1, posterior.count))
    for _, (present, part) in posterior.over_chunks(partial(_chunk_sums, kinds), rows, cores, client):
        sums[:, present] += part
    return sums


def _chunk_sums(
    kinds: tuple[str, ...], posterior: Posterior, rows: Rows, chosen: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    mean = posterior.mean(posterior.eta(rows, chosen)).T
    present, member = np.unique(rows.index[chosen], return_inverse=True)
    adder = sparse.csr_array((rows.weights[chosen], (member, np.arange(len(chosen)))))
    factors = {"amount": 1, "east": rows.xy[chosen, :1], "north": rows.xy[chosen, 1:], "square": mean}
    return present, np.array([adder @ (mean * factors[kind]) for kind in kinds])
