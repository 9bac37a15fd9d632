"""A point's own covariates, where they differ from those of its cell.

The likelihood adds eta at the points' own values, and takes away its integral over the cells' values. That holds only
if both are readings of one surface. Otherwise a coefficient gains from the gap between them at no cost, since the
field can undo what it does to the cells, and it runs away.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy import spatial

from ...errors import doubt
from ..data.columns import is_missing, is_text, listing
from .table_locations import AREA

# Points do favour the better parts of a cell: their mean gap is the slope times the gaps' variance. This is the
# steepest slope, for a standard deviation of the covariate, that is taken to explain a gap.
_STEEPEST = 3
_STANDARD_ERRORS = 3.5
# A point is nearer to its cell's middle than the next cell is, so its gap should not be much wider than theirs.
_WIDEST = 1.5
# Slight gaps tell next to nothing that the cells do not, yet over many points they add up to a pull on the slope.
# Both are in standard deviations of the covariate. In trials a pull of 30 did no harm, and one of 50 ran away.
_SLIGHT, _MOST_PULL = 0.25, 20
# A gap below this share of the covariate's spread is rounding, as of single precision.
_ROUNDING = 1e-5


def with_own_values(
    table: pd.DataFrame,
    points: pd.DataFrame,
    row: np.ndarray,
    coords: list[str],
    response: str,
    own: Collection[str],
    sampled: Collection[str],
) -> pd.DataFrame:
    """`table` with the two rows of no area that the family describes, for each point that differs from its `row`.

    The columns in `sampled` were read from the same raster at the points and in the cells.
    """
    of_cells = table.iloc[row].reset_index(drop=True).assign(**{AREA: 0.0, response: -1})
    of_points, differs = of_cells.assign(**{response: 1}), np.zeros(len(row), bool)
    for name in own:
        is_label = is_text(table[name]) or is_text(points[name])
        theirs, given = (each.reset_index(drop=True).astype(object) for each in (of_cells[name], points[name]))
        if not is_text(table[name]) and is_label:
            given, is_label = pd.to_numeric(given, errors="coerce").where(~is_missing(points[name])), False
            if (words := given.isna().to_numpy() & ~is_missing(points[name])).any():
                _set_aside(name, f"is text, such as {listing(points[name][words][:1])}, where the cells have numbers")
                continue
        given = given.mask(is_missing(points[name]), theirs)
        if not is_label:
            theirs, given = theirs.astype(float), given.astype(float)
            given = given.mask((given - theirs).abs() <= _ROUNDING * table[name].astype(float).std(), theirs)
        elif (unknown := ~given.isin(table[name].unique())).any():
            # Such a level would have points and no ground, so no bound on its intensity.
            doubt(
                f"No cell has {name} = {listing(given[unknown].unique())}, so the {unknown.sum():,} points that do "
                "take their cell's level. Correct the spelling, or merge rare levels."
            )
            given = given.mask(unknown, theirs)
        if (given == theirs).all():
            continue
        if name not in sampled and (fault := _disagreement(table, row, coords, name, given)):
            _set_aside(name, fault)
            continue
        of_points[name] = given
        differs |= (given != theirs).to_numpy()
    if not differs.any():
        return table
    joined = pd.concat([table, of_points[differs], of_cells[differs]], ignore_index=True)
    for name in own:
        if isinstance(table[name].dtype, pd.CategoricalDtype):
            joined[name] = pd.Categorical(joined[name], table[name].cat.categories)
    return joined


def _set_aside(name: str, fault: str) -> None:
    doubt(
        f"The points' own {name!r} {fault}. A point process would take that difference for an effect, so each point "
        "has its cell's value instead. Give both from one source and in one unit, or remove the points' column."
    )


def _disagreement(table: pd.DataFrame, row: np.ndarray, coords: list[str], name: str, given: pd.Series) -> str | None:
    """How the points' values fail to be readings of the cells' surface, if they do."""
    beside = _next_rows(table[coords].to_numpy(float), row)
    if is_text(table[name]):
        cells, own = table[name].to_numpy(object), given.to_numpy(object)
        other, expected = own != cells[row], (cells[beside] != cells[row, None]).mean()
        levels = pd.unique(np.concatenate([own[other], cells[row][other]]))
        shifted = any(_is_shifted(1.0 * (own == each), 1.0 * (cells == each), row) for each in levels)
        if shifted or other.sum() > _WIDEST * expected * len(row) + _STANDARD_ERRORS * np.sqrt(other.sum()):
            return f"differs from their cells' at {other.sum():,} of {len(row):,} points"
        return None
    cells, own = table[name].to_numpy(float), given.to_numpy(float)
    gap = own - cells[row]
    if not np.isfinite(gap).all():
        return "has infinite values"
    adds_little = np.sqrt(np.mean(gap**2)) < _SLIGHT * cells.std()
    if _is_shifted(own, cells, row) or (adds_little and abs(gap.sum()) > _MOST_PULL * cells.std()):
        return f"is on average {abs(gap.mean()):.3g} {'above' if gap.mean() > 0 else 'below'} their cells' values"
    spread, expected = (np.sqrt(np.mean(each**2)) for each in (gap, cells[beside] - cells[row, None]))
    if spread > _WIDEST * expected:
        return f"differs from their cells' by about {spread:.3g}, and neighbouring cells by only {expected:.3g}"
    if _is_shifted((own - own.mean()) ** 2, (cells - own.mean()) ** 2, row):
        return f"has a standard deviation of {own.std():.3g}, and their cells' values have {cells[row].std():.3g}"
    return None


def _is_shifted(own: np.ndarray, cells: np.ndarray, row: np.ndarray) -> bool:
    gap = own - cells[row]
    excess = abs(gap.mean()) - _STANDARD_ERRORS * gap.std() / np.sqrt(len(gap))
    return bool(excess > 0 and excess * cells.std() >= _STEEPEST * gap.var())


def _next_rows(xy: np.ndarray, row: np.ndarray) -> np.ndarray:
    """The rows of the cells nearest to each of `row`. Where cells repeat, as over years, those of the same round."""
    places, place = np.unique(xy, axis=0, return_inverse=True)
    place = place.ravel()
    round_ = pd.Series(place).groupby(place).cumcount().to_numpy()
    rows = np.full((len(places), round_.max() + 1), -1)
    rows[place, round_] = np.arange(len(xy))
    near = spatial.KDTree(places).query(places[place[row]], range(2, min(5, len(places)) + 1))[1]
    found = rows[near, round_[row, None]]
    return np.where(found < 0, rows[near, 0], found)
