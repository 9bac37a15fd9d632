"""The covariates and effort that a grid holds at one value, which every map, file and total of it depends on."""

from collections.abc import Collection
from numbers import Real

import numpy as np
import pandas as pd

from ...errors import InputError, doubt, phrase
from ...inputs.data.columns import is_text
from ...inputs.formula import Design
from ...inputs.formula.expressions import parse_offset
from ...inputs.formula.groups import POPULATION
from ...inputs.gis.table_locations import AREA
from ...model.posterior import Posterior

# In a grid's `attrs`: the values that the user did not choose. They are text, since Parquet stores `attrs` as JSON.
_UNCHOSEN = "held_by_default"


def effort_columns(design: Design) -> list[str]:
    names = parse_offset(design.offset, design.columns).columns if design.offset else []
    return [name for name in names if name not in design.coords]


def predictors(design: Design) -> list[str]:
    """The columns, besides the coordinates, that a prediction depends on."""
    names = dict.fromkeys([*design.covariates, *effort_columns(design), *design.group_columns])
    return [name for name in names if name not in design.coords]


def population(design: Design) -> dict[str, str]:
    """The values that leave the groups out. A column that something else needs too cannot take one."""
    needed = {*design.covariates, *effort_columns(design), *design.coords, design.trials}
    return {name: POPULATION for group in design.all_groups for name in group.label_columns if name not in needed}


def marks(posterior: Posterior) -> list[str]:
    """The columns that tell a point process's kinds of points apart. Each place was fitted once for each kind."""
    design, data = posterior.design, posterior.data
    if not posterior.family.per_area:
        return []
    cells, keys = data[np.asarray(posterior.training.trials) > 0], [*design.coords, *filter(None, [design.time])]
    names = [name for name in predictors(design) if name in design.label_columns or is_text(data[name])]
    places = len(cells.drop_duplicates(keys))
    return [name for name in names if len(cells.drop_duplicates([*keys, name])) > places]


def typical(column: pd.Series) -> object:
    """The commonest category or the median. It is a value in the data, so it also serves as a level."""
    if is_text(column) or isinstance(column.dtype, pd.CategoricalDtype):
        return column.value_counts().index[0]
    return column.sort_values().iloc[(len(column) - 1) // 2]


def held_values(design: Design, cells: pd.DataFrame) -> dict[str, str]:
    """Each predictor that has one value in every cell. Read from the cells, so later edits to a grid count."""
    return {
        name: _as_text(cells[name].iloc[0])
        for name in predictors(design)
        if name in cells and cells[name].nunique() == 1
    }


def held_note(design: Design, cells: pd.DataFrame, groups: bool = True) -> str:
    """Such as "depth = 120, gear = net". Empty if nothing is held."""
    held = held_values(design, cells) | ({} if groups else population(design))
    return ", ".join(f"{_as_text(name)} = {value}" for name, value in held.items())


def mark_unchosen(posterior: Posterior, cells: pd.DataFrame, chosen: Collection[str]) -> None:
    """Record which values are a default of the grid, so that only those are warned of."""
    defaults = cells.attrs.get(_UNCHOSEN, _defaults(posterior) if AREA in cells.columns else {})
    cells.attrs[_UNCHOSEN] = {name: value for name, value in defaults.items() if name not in chosen}


def warn_of_held_effort(posterior: Posterior, cells: pd.DataFrame) -> None:
    design = posterior.design
    # A merge or a trip through a file loses `attrs`. The grid is then known by its areas and its exact median.
    unchosen = cells.attrs.get(_UNCHOSEN, _defaults(posterior) if AREA in cells.columns else {})
    held = held_values(design, cells)
    units = {name: _unit_effort(design, cells, name) for name in effort_columns(design)}
    doubtful = [name for name in units if name in held and str(units[name]) != held[name] == unchosen.get(name)]
    if doubtful:
        values = " and ".join(f"{name!r} at its median, {held[name]}" for name in doubtful)
        settings = {name: units[name] for name in doubtful}
        call = ", ".join(f"{name}={unit}" for name, unit in settings.items())
        call = call if all(map(str.isidentifier, settings)) else f"**{settings}"
        flags = " ".join(f"--set {name}={unit}" for name, unit in settings.items())
        doubt(
            f"The grid holds the effort {values}, so each cell counts what that much effort would find, and the "
            "result is scaled by it. For a rate per unit of effort, use "
            + phrase(f"grid({call})", shell=flags)
            + ", and give the areas in that unit. To keep this effort without a warning, give it to the grid yourself."
        )


def warn_of_held_marks(posterior: Posterior, cells: pd.DataFrame) -> None:
    if not (names := marks(posterior)):
        return
    unchosen, held = cells.attrs.get(_UNCHOSEN, _defaults(posterior)), held_values(posterior.design, cells)
    for name in names:
        if name in held and held[name] == unchosen.get(name):
            doubt(
                f"The cells hold {name!r} at {held[name]}, so the total counts one kind of point out of "
                f"{posterior.data[name].nunique():,}. For all of them, give no cells, or repeat the cells for each "
                "kind. To keep this one without a warning, give it to the grid yourself."
            )


def _defaults(posterior: Posterior) -> dict[str, str]:
    names, left_out = [*effort_columns(posterior.design), *marks(posterior)], population(posterior.design)
    return {name: left_out.get(name) or _as_text(typical(posterior.data[name])) for name in names}


def _unit_effort(design: Design, cells: pd.DataFrame, name: str) -> int:
    """1 for a column whose log the offset takes, and 0 for one that is a log already."""
    assert design.offset is not None
    try:
        with np.errstate(all="ignore"):
            offset = parse_offset(design.offset, design.columns).single_column(cells[:1].assign(**{name: 0.0}))
    except InputError:
        return 1
    return 0 if np.isfinite(offset.to_numpy(float)).all() else 1


def _as_text(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        return f"{number:.0f}" if number.is_integer() and abs(number) < 1e15 else f"{number:.6g}"
    # Neither netCDF nor GeoTIFF can hold every control character.
    return str(value) if str(value).isprintable() else repr(str(value))
