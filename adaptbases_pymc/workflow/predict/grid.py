"""A prediction grid over the surveyed area, for users who have none."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import ndimage, spatial

from ..._util.hints import Polygons, Rasters
from ..._util.memory import check_memory
from ...errors import InputError, Message, doubt, whole_number
from ...inputs.data.columns import Level, level_codes, plain
from ...inputs.data.stray_points import warn_of_remote_sites
from ...inputs.gis.cells import area_of, shortening
from ...inputs.gis.sizes import area_ratios
from ...inputs.gis.surroundings import DEFAULT_SIZE, LARGEST_SIZE, Surroundings
from ...inputs.gis.systems import cell_areas
from ...inputs.gis.table_locations import SHARE
from ...model.posterior import Posterior
from .fitted_times import fitted_times
from .held import AREA, mark_unchosen, population, predictors, typical
from .linked_columns import agreeing
from .user_points import east_scale, map_coordinates

# In a grid's `attrs`, if its rasters leave gaps: the number of cells, the share that they cover, and whether that is a
# share of the fitted sites, for want of a boundary.
GAPS, _SITES = "gaps", 2000
_PIXELS = 400
# As shares of the longer side: the radius of the gaps that are filled, and the margin about the outer sites.
_GAP_RANGE, _MARGIN_RANGE = (0.02, 0.15), (0.006, 0.02)
_NEIGHBOURS = 8


def grid(posterior: Posterior, size: int | None = DEFAULT_SIZE, /, **values: Level) -> pd.DataFrame:
    return grid_over(posterior, surroundings_for(posterior, None, None), size, values)


def surroundings_for(posterior: Posterior, rasters: "Rasters | None", boundary: "Polygons | None") -> Surroundings:
    """The fit's own, with these in their place."""
    design = posterior.design
    own = design.surroundings or Surroundings(design.coords, design.crs).knowing(posterior.data, design.level_columns)
    numbers = posterior.data.select_dtypes("number").columns
    return own.changed(rasters, boundary, predictors(design), design.na_values, numbers)


def grid_over(
    posterior: Posterior, around: Surroundings, size: int | None, values: Mapping[str, Level]
) -> pd.DataFrame:
    """With no `size`, the cells are the rasters' own."""
    cells = bare_cells(posterior, around, size)
    table = with_held(posterior, cells, values)
    table.attrs |= cells.attrs
    return table


def bare_cells(posterior: Posterior, around: Surroundings, size: int | None) -> pd.DataFrame:
    """The cells with their areas, and with what the rasters or a point process's window give."""
    if around.background is not None:
        return around.grid(size)
    if around.boundary is None and (around.reach is not None or around.is_empty):
        warn_of_remote_sites(posterior.training.xy, posterior.training.index)
    if around.is_empty:
        xy, step = _cells(posterior, DEFAULT_SIZE if size is None else whole_number("size", size, 2, LARGEST_SIZE))
        cells = pd.DataFrame(xy, columns=list(around.coords)).assign(**{AREA: cell_areas(around.crs, xy, step)})
    else:
        cells = around.grid(size)
    if around.boundary is not None and around.layers:
        mesh = around.mesh(size)
        ground = cells[SHARE] @ shortening(cells[around.coords[1]].to_numpy(), around.crs) * mesh.step.prod()
        if (covered := ground / area_of(around.boundary, around.crs, mesh.north, mesh.step[1])) < 1 - 1e-6:
            cells.attrs[GAPS] = [len(cells), float(covered), False]
    elif around.layers and around.reach is None:
        # Other rasters than the fit's. With data at no site, they are of another region.
        sites = map_coordinates(posterior, posterior.training.xy[:: len(posterior.data) // _SITES + 1])
        known = np.all([pd.notna(layer.at(sites, around.crs)[0]) for layer in around.layers.values()], axis=0)
        if 0 < known.mean() < 1:
            cells.attrs[GAPS] = [len(cells), float(known.mean()), True]
    if posterior.family.per_area:
        cells[AREA] *= fitted_area_ratio(posterior, warn=True)
    return cells


def fitted_area_ratio(posterior: Posterior, warn: bool = False) -> float:
    """A point process's areas over its cells' sizes, such as 1e-6 for square km among metres."""
    design = posterior.design
    xy = posterior.data[list(design.coords)].to_numpy(float)
    ratios = area_ratios(xy, np.asarray(posterior.training.trials), design.crs)
    # Cells along an edge are cut short, so the whole ones are among the largest.
    ratio = float(np.quantile(ratios, 0.75)) if len(ratios) else 1.0
    if warn and not (len(ratios) and np.isclose(ratios, ratio, 0.05, 0).mean() > 0.4):
        doubt(
            "The fitted areas do not follow from the cells' spacing, so those of other cells are a guess: their "
            f"size times {ratio:.3g}. " + Message("For a total, give a table of cells with {area=} in the fit's unit.")
        )
    return 1.0 if abs(ratio - 1) < 1e-3 else ratio


def with_held(posterior: Posterior, cells: pd.DataFrame, values: Mapping[str, Level]) -> pd.DataFrame:
    """`cells` with `values`, and with a typical value of each other column that they lack."""
    design = posterior.design
    names = [*predictors(design), *([design.trials] if design.trials and not posterior.family.per_area else [])]
    held = {name: typical(posterior.data[name]) for name in names} | population(design)
    if design.time:
        held[design.time] = fitted_times(posterior).iloc[-1]
    for name, value in values.items():
        if name not in held:
            raise InputError(f"The grid has no column {name!r} to set. It can set: {list(held)}.")
        if np.ndim(value):
            raise InputError(f"Give one value for {name!r}. For several, make a grid for each and join them.")
    held = {name: value for name, value in held.items() if name not in cells.columns or name == AREA}
    held |= _commonest_combination(posterior.data[[name for name in design.tied_columns if name in held]], values)
    numbers = [name for name in design.covariates if name in held and name not in (*design.level_columns, design.time)]
    held |= agreeing(posterior.data[numbers], held | dict(values), values)
    # The table is copied once as it is put together.
    check_memory(16 * len(cells) * (len(held) + 3), f"A grid of {len(cells):,} cells", "Ask for a smaller size.")
    columns = {name: cells[name] for name in cells if name not in (AREA, SHARE)} | held | dict(values)
    table = pd.DataFrame(dict(cells.items()) | columns)
    design.rows(table.head(1), sample=True)  # refuses an unseen level now, and not at prediction
    table = table[list(dict.fromkeys([*columns, *cells]))]
    mark_unchosen(posterior, table, values)
    return table


def _commonest_combination(rows: pd.DataFrame, chosen: Mapping[str, object]) -> dict[str, object]:
    """The commonest levels of nested categories may never occur together, so they are found jointly."""
    for name in chosen.keys() & set(rows):
        rows = rows[level_codes(rows[name], [plain(chosen[name])]) == 0]
    return {} if rows.empty else dict(zip(rows, rows.value_counts().index[0], strict=True))


def _cells(posterior: Posterior, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The middles of the cells, in the user's coordinates, and their width and height."""
    planar = posterior.training.xy
    sites = map_coordinates(posterior, planar)
    low, high = sites.min(axis=0), sites.max(axis=0)
    units = np.array([east_scale(posterior, sites), 1])
    step = ((high - low) * units).max() / size / units
    counts = np.maximum(np.ceil((high - low) / step - 1e-6), 1).astype(int)
    corner = (low + high - counts * step) / 2
    check_memory(100 * int(counts.prod()), f"A grid of size {size:,}", "Ask for a smaller size.")
    place = np.argwhere(np.ones(counts[::-1], bool))[:, ::-1]
    xy = corner + (place + 0.5) * step
    keep = surveyed(planar, posterior.design.to_planar(xy))
    # A strip narrower than a cell may miss every middle.
    column, row = np.clip((sites - corner) // step, 0, counts - 1).astype(int).T
    keep[row * counts[0] + column] = True
    return xy[keep], step


def surveyed(sites: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Whether each of the planar points `xy` is in the area.

    The area is what a disc cannot reach without touching a site. Unlike a hull it keeps bays, holes and
    separate patches, and unlike a buffer it does not spill far past the outermost sites.
    """
    pixel = np.ptp(sites, axis=0).max() / _PIXELS
    padding = int(_GAP_RANGE[1] * _PIXELS) + 3
    corner = sites.min(axis=0) - padding * pixel
    empty = np.ones((_PIXELS + 2 * padding + 1,) * 2, bool)
    empty[tuple(np.rint((sites - corner) / pixel).astype(int).T)] = False
    held = np.argwhere(~empty)
    distances = spatial.KDTree(held).query(held, min(_NEIGHBOURS + 1, len(held)))[0]
    radius = np.clip(2 * np.quantile(distances[:, -1], 0.9), *np.multiply(_GAP_RANGE, _PIXELS))
    margin = np.clip(2 * np.median(distances[:, 1]), *np.multiply(_MARGIN_RANGE, _PIXELS))
    near = ndimage.distance_transform_edt(empty) <= radius
    inside = ndimage.distance_transform_edt(near) > radius - margin
    place = np.clip(np.rint((xy - corner) / pixel), 0, len(inside) - 1).astype(int)
    return inside[tuple(place.T)]
