"""What only a point process has: simulated patterns, and the density of new points."""

import numpy as np
import pandas as pd
import shapely
from scipy import special

from ..._util.hints import Table
from ..._util.memory import check_memory
from ...errors import InputError, doubt, whole_number
from ...inputs.data.columns import listing
from ...inputs.files import as_frame
from ...inputs.gis.counting import cells_of_points
from ...inputs.gis.date_line import beside_shape
from ...inputs.gis.records import presences
from ...inputs.gis.sizes import distinct_cells
from ...inputs.gis.table_locations import locations
from ...model.posterior import Posterior
from .residuals import generator, informative

# A point that lands outside the boundary is thrown again. In a sliver of a cell it may never land.
_THROWS = 200
# Own covariates that raise the average point's log intensity this far above its cell's have run away.
_MOST_GAIN = 5


def patterns(posterior: Posterior, count: int = 1, *, seed: int | None = None) -> pd.DataFrame:
    """Points simulated from a point process, indexed by their pattern. Each pattern has its own posterior draw."""
    design = posterior.design
    number, row, xy = scatter(posterior, count, seed, design.surroundings.boundary if design.surroundings else None)
    points = posterior.data.drop(columns=[design.response, design.trials]).iloc[row].reset_index(drop=True)
    points[list(design.coords)] = xy
    return points.set_axis(pd.Index(number, name="pattern"))


def scatter(
    posterior: Posterior, count: int, seed: int | None, boundary: shapely.Geometry | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each simulated point's pattern, the position of its fitted row, and its place."""
    if not posterior.family.per_area:
        raise InputError.of('Patterns of points come from {family="point_process"}. For responses, use {draws()}.')
    count, design, rows = whole_number("count", count, 1), posterior.design, posterior.training
    assert rows.y is not None and rows.trials is not None
    check_memory(int(100 * count * rows.y.sum()), f"{count:,} patterns", "Ask for fewer.")
    rng = generator(posterior, seed)
    draws = np.resize(rng.permutation(posterior.count), count)
    found = []
    for chosen in posterior.field.chunks(rows.xy):
        expected = rows.trials[chosen] * np.exp(posterior.eta(rows, chosen))
        for number, draw in enumerate(draws):
            row = np.repeat(chosen, rng.poisson(expected[draw]))
            found.append(np.column_stack([np.full(len(row), number), row]))
    number, row = (pairs := np.concatenate(found))[np.lexsort(pairs.T[::-1])].T
    middles = posterior.data[list(design.coords)].to_numpy(float)
    middles = middles if boundary is None else beside_shape(middles, boundary, design.crs)
    return number, row, _scattered(middles[row], distinct_cells(middles, design.crs)[0].step, boundary, rng)


def _scattered(
    middles: np.ndarray, step: np.ndarray, boundary: shapely.Geometry | None, rng: np.random.Generator
) -> np.ndarray:
    xy, waiting = middles.copy(), np.arange(len(middles))
    for _ in range(_THROWS):
        xy[waiting] = middles[waiting] + (rng.random((len(waiting), 2)) - 0.5) * step
        if boundary is None or not len(waiting := waiting[~shapely.intersects_xy(boundary, *xy[waiting].T)]):
            return xy
    xy[waiting] = shapely.get_coordinates(shapely.shortest_line(boundary, shapely.points(xy[waiting])))[::2]
    return xy


def warn_if_own_values_ran_away(posterior: Posterior) -> None:
    """The field can undo a slope in the cells, while the points' own values still gain from it."""
    rows = posterior.training
    if not posterior.family.per_area or rows.y is None or rows.trials is None or (rows.trials > 0).all():
        return
    gain = 0.0
    for chosen in posterior.field.chunks(rows.xy):
        if len(own := chosen[rows.trials[chosen] == 0]):
            gain += float(posterior.eta(rows, own).mean(axis=0) @ rows.y[own])
    if not abs(gain) <= _MOST_GAIN * rows.y.sum():
        data, response = posterior.data[rows.trials == 0], posterior.design.response
        own, cells = (data[data[response] == sign].reset_index(drop=True) for sign in (1, -1))
        names = [name for name in data if name != response and not own[name].equals(cells[name])]
        doubt(
            f"Do not use this fit: the points' own {listing(names)} differ from their cells' values, and the "
            "coefficients have run away on that difference. Give finer cells or rasters, or remove those columns "
            "from the points, so that each takes its cell's value."
        )


def are_points(posterior: Posterior, new: pd.DataFrame) -> bool:
    """As opposed to cells with their counts and areas."""
    design = posterior.design
    return posterior.family.per_area and not {design.response, design.trials} <= set(new.columns)


def log_density(posterior: Posterior, new: Table) -> np.ndarray:
    """Of each point's place, given that a point is seen. So it depends neither on their number nor on the cells."""
    points, design, cells = as_frame(new), posterior.design, posterior.training
    assert cells.trials is not None
    if (around := design.surroundings) is not None and around.background is not None:
        cells_of_points(around, points.index, locations(points, design.coords, design.crs), drop=False)
    rows, whole = design.rows(points), np.zeros(posterior.count)
    for chosen in posterior.field.chunks(cells.xy):
        whole += np.exp(posterior.eta(cells, chosen)) @ cells.trials[chosen]
    out = np.empty(len(points))
    for chosen in posterior.field.chunks(rows.xy):
        out[chosen] = special.logsumexp(posterior.eta(rows, chosen) - np.log(whole)[:, None], axis=0)
    return out - np.log(posterior.count)


def score(posterior: Posterior, test: pd.DataFrame) -> dict[str, float]:
    """`gain` is the log score less that of points spread evenly over the window."""
    test = test[presences(test, posterior.design.columns)]
    cells, log_score = posterior.training, float(log_density(posterior, test).mean())
    assert cells.trials is not None
    return {"log_score": log_score, "gain": log_score + float(np.log(cells.trials[informative(cells)].sum()))}
