"""The arguments of `fit` that bring in rasters, a boundary or a background, turned into a plain table's."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..._util.hints import PerRow, Polygons, Rasters, ReferenceSystem
from ...errors import InputError, one_of
from ...families import family_for
from ..data.no_data import NaValues, NoData
from ..gis.gathering import Sources, Uses
from ..gis.sizes import read_areas
from ..gis.surroundings import Surroundings
from ..gis.table_locations import AREA, POINTS, place_of
from .design import Design
from .expressions import parse_offset

SOURCE_ARGUMENTS = ("rasters", "boundary", "background", "area")


class Gathered(NamedTuple):
    """What to fit in place of what was given."""

    formula: str
    data: pd.DataFrame
    coords: Sequence[str] | None
    crs: ReferenceSystem
    trials: str | None
    surroundings: Surroundings | None = None

    def surroundings_after(self, design: Design, kept: pd.DataFrame) -> Surroundings | None:
        """With the levels that were fitted."""
        return self.surroundings and self.surroundings.knowing(kept, design.level_columns)


def gather(
    formula: str,
    data: pd.DataFrame,
    *,
    family: str,
    coords: Sequence[str] | None = None,
    crs: ReferenceSystem = None,
    rasters: "Rasters | None" = None,
    boundary: "Polygons | None" = None,
    background: "Polygons | Rasters | None" = None,
    area: PerRow | None = None,
    presence: str | None = None,
    offset: str | None = None,
    trials: str | None = None,
    weights: str | None = None,
    labels: str | None = None,
    time: str | None = None,
    varying: str | Sequence[str] | None = None,
    missing: str = "error",
    na_values: NaValues = None,
) -> Gathered:
    per_area = family_for(family).per_area
    pattern = per_area and isinstance(formula, str) and formula.lstrip().startswith("~")
    if not per_area and (background is not None or area is not None):
        raise InputError.of(
            '{background=} and {area=} are only for {family="point_process"}, not {!r}. Give covariates as '
            "{rasters=}, and effort as {offset=}.",
            family,
        )
    if per_area and not pattern:
        if background is not None or (area is None and trials is None):
            raise InputError.of(
                'A point process has no response, so start its formula with ~, as in "~ elevation". Points that '
                "are already counted by cell take the count as a response, {area=}, and no background."
            )
        if trials is None:
            data, trials = data.assign(**{AREA: read_areas(data, area)}), AREA
    if not pattern and rasters is None and boundary is None:
        return Gathered(formula, data, coords, crs, trials)
    if pattern and (trials is not None or weights is not None):
        raise InputError.of(
            '{family="point_process"} takes no {trials=} or {weights=}. Give effort in each cell as {offset=}.'
        )
    names, system = place_of(data, coords, crs)
    written = f"{POINTS} {formula.lstrip()}" if pattern else formula

    def uses(available: list[str]) -> Uses:
        available = list(dict.fromkeys([*available, *[POINTS] * pattern]))
        roles: dict[str, Any] = {"offset": offset, "trials": trials, "weights": weights, "labels": labels}
        roles |= {"presence": presence, "varying": varying}
        draft = Design(available, formula=written, family=family, coords=names, from_geometry=False, crs=None, **roles)
        effort = parse_offset(offset, available).columns if offset else []
        times = [time] if time else []
        columns = [name for name in [*draft.columns, *times] if not (pattern and name == POINTS)]
        return Uses(list(dict.fromkeys(columns)), effort, [*draft.label_columns, *times])

    drop = one_of("missing", missing, ("error", "drop")) == "drop"
    sources = Sources(names, system, coords is None, uses, rasters, boundary, drop, NoData(na_values))
    if pattern:
        table, around = sources.as_counts(data, background, area, POINTS)
        return Gathered(written, table, names, system, AREA, around)
    table, around = sources.at_sites(data)
    return Gathered(formula, table, coords, crs, trials, around)
