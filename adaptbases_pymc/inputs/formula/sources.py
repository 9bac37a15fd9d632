"""A model with rasters, a boundary or a background, turned into one of a plain table."""

from dataclasses import replace

import pandas as pd

from ...errors import InputError
from ...families import family_for
from ..data.no_data import NoData
from ..gis.gathering import Sources, Uses
from ..gis.sizes import read_areas
from ..gis.surroundings import Surroundings
from ..gis.table_locations import AREA, POINTS, place_of
from ..spec import ModelSpec
from .design import Design
from .expressions import parse_offset


def gather(spec: ModelSpec, data: pd.DataFrame) -> tuple[ModelSpec, pd.DataFrame, Surroundings | None]:
    """What to fit in place of what was given, and the rasters and boundary to keep with the fit."""
    plain, per_area = spec.without_sources(), family_for(spec.family).per_area
    pattern = per_area and isinstance(spec.formula, str) and spec.formula.lstrip().startswith("~")
    if not per_area and (spec.background is not None or spec.area is not None):
        raise InputError.of(
            '{background=} and {area=} are only for {family="point_process"}, not {!r}. Give covariates as '
            "{rasters=}, and effort as {offset=}.",
            spec.family,
        )
    if per_area and not pattern:
        if spec.background is not None or (spec.area is None and spec.trials is None):
            raise InputError.of(
                'A point process has no response, so start its formula with ~, as in "~ elevation". Points that '
                "are already counted by cell take the count as a response, {area=}, and no background."
            )
        if spec.trials is None:
            data, plain = data.assign(**{AREA: read_areas(data, spec.area)}), replace(plain, trials=AREA)
    if not pattern and spec.rasters is None and spec.boundary is None:
        return plain, data, None
    if pattern and (spec.trials is not None or spec.weights is not None):
        raise InputError.of(
            '{family="point_process"} takes no {trials=} or {weights=}. Give effort in each cell as {offset=}.'
        )
    names, system = place_of(data, spec.coords, spec.crs)
    placed = replace(plain, coords=names, crs=system)
    if pattern:
        placed = replace(placed, formula=f"{POINTS} {spec.formula.lstrip()}")

    def uses(available: list[str]) -> Uses:
        available = list(dict.fromkeys([*available, *[POINTS] * pattern]))
        draft = Design(placed, available)
        effort = parse_offset(spec.offset, available).columns if spec.offset else []
        columns = [name for name in draft.columns if not (pattern and name == POINTS)]
        return Uses(columns, effort, [*draft.label_columns, *filter(None, [spec.time])])

    drop, no_data = spec.missing == "drop", NoData(spec.na_values)
    sources = Sources(names, system, spec.coords is None, uses, spec.rasters, spec.boundary, drop, no_data)
    if pattern:
        return replace(placed, trials=AREA), *sources.as_counts(data, spec.background, spec.area, POINTS)
    return plain, *sources.at_sites(data)
