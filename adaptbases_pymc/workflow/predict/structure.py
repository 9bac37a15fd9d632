"""What the field learned about itself, at planar points: its regions, knots, bandwidths and roughness."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, spatial

from ...errors import InputError
from ...field.cliffs import add_cliff
from ...field.roughness import CELLS
from ...field.square import SIDE, cells_of, nearest
from ...model.posterior import Posterior
from .hotspots import knots_in
from .residuals import spread_draws

_DRAWS = 400
# A boundary counts as near within this share of the longer side.
_REACH = 0.01
_LEAST_RANGE = 0.3
_DENSITY_PIXELS, _DENSITY_BLUR = 300, 0.025


def _need_regions(posterior: Posterior) -> None:
    if not posterior.field.layout.partition.regions:
        raise InputError("This fit has no regions, and no free knots or cliffs that this map could show.")


def regions_are_idle(posterior: Posterior) -> bool:
    """Whether the regions' term is too small for the data to have any say in its knots, bandwidths and edges."""
    _need_regions(posterior)
    field, xy = posterior.field.take(spread_draws(posterior, 100)), posterior.training.xy
    some = field.layout.square.inward(xy[:: max(1, len(xy) // 2000)])
    return bool(np.ptp(field.regions_at(some).mean(axis=0)) < _LEAST_RANGE)


def sides_of_cliffs(posterior: Posterior, xy: np.ndarray) -> np.ndarray:
    """In the last draw, a label for the sides that each point lies on. They run on past a cliff's ends."""
    values, xy = posterior.field.values, posterior.field.layout.square.inward(xy)
    sides = np.zeros(len(xy), int)
    for k in range(values["n_cliffs"][-1] if posterior.field.layout.settings.cliffs else 0):
        path = np.array(values["cliff_path"][-1, k, : values["cliff_segments"][-1, k] + 1], float)
        x, y = np.vstack([xy, path[(len(path) - 1) // 2 :][:2].mean(axis=0)]).T.copy()
        add_cliff(x, y, path, values["cliff_width"][-1, k], 1.0, basis := np.zeros(len(x)))
        sides = 2 * sides + (basis[:-1] > basis[-1])
    return sides


def knot_cover(posterior: Posterior, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of draws in which each point lies within a free knot's width, and those widths' geometric mean."""
    draws, square = spread_draws(posterior, _DRAWS), posterior.field.layout.square
    draw, knot_xy, width, _ = knots_in(posterior.field, draws)
    last, (covered, count, log_sum) = np.full(len(xy), -1), np.zeros((3, len(xy)))
    tree = spatial.KDTree(square.inward(xy))
    for number, place, reach in zip(draw, knot_xy, width, strict=True):
        rows = np.array(tree.query_ball_point(place, reach), int)
        covered[rows] += last[rows] < number
        last[rows], count[rows], log_sum[rows] = number, count[rows] + 1, log_sum[rows] + np.log(reach)
    return covered / len(draws), np.exp(log_sum / np.maximum(count, 1)) * square.extent / SIDE


def _owners(posterior: Posterior, xy: np.ndarray, draws: np.ndarray) -> Iterator[np.ndarray]:
    """The region of each point, for each draw."""
    _need_regions(posterior)
    layout = posterior.field.layout
    xy = layout.square.inward(xy)
    if layout.partition.moving:
        return (nearest(xy, centres) for centres in posterior.field.values["centres"][draws])
    return iter([layout.partition.fixed_region(xy)] * len(draws))


def regions(posterior: Posterior, xy: np.ndarray) -> np.ndarray:
    """Each point's region in the last draw. Labels mean nothing across draws, so they have no average."""
    return next(_owners(posterior, xy, np.array([-1])))


def edge_probability(posterior: Posterior, xy: np.ndarray) -> np.ndarray:
    """The share of draws in which an edge between regions passes near each point, whether or not it steps."""
    reach = _REACH * posterior.field.layout.square.extent
    about = xy + reach * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])[:, None]
    draws, crossed = spread_draws(posterior, _DRAWS), np.zeros(len(xy))
    for owner in _owners(posterior, about.reshape(-1, 2), draws):
        crossed += np.ptp(owner.reshape(4, -1), axis=0) > 0
    return crossed / len(draws)


def knot_density(posterior: Posterior, xy: np.ndarray) -> np.ndarray:
    """The expected number of knots in a unit of area, smoothed."""
    _need_regions(posterior)
    square = posterior.field.layout.square
    positions, counts = posterior.field.bumps.knot_xy, posterior.field.bumps.counts
    knots = positions[np.arange(positions.shape[2]) < counts[..., None]]
    # Three squares wide, since knots may lie past the edge of the data.
    edges, pixel = np.linspace(-SIDE, 2 * SIDE, _DENSITY_PIXELS + 1, retstep=True)
    counted = np.histogram2d(knots[:, 0], knots[:, 1], [edges, edges])[0] / posterior.count
    smooth = ndimage.gaussian_filter(counted, _DENSITY_BLUR * SIDE / pixel)
    place = (square.inward(xy) + SIDE) / pixel - 0.5
    return ndimage.map_coordinates(smooth, place.T, order=1) / (pixel * square.extent / SIDE) ** 2


def basis_width(posterior: Posterior, xy: np.ndarray) -> np.ndarray:
    """The geometric mean of the local bandwidth, as a distance: the sd of a Gaussian basis."""
    draws, log_sum = spread_draws(posterior, _DRAWS), np.zeros(len(xy))
    for draw, owner in zip(draws, _owners(posterior, xy, draws), strict=True):
        log_sum += np.log(posterior.field.values["bandwidth"][draw])[owner]
    return (2 * np.exp(log_sum / len(draws))) ** -0.5 * posterior.field.layout.square.extent / SIDE


def roughness(posterior: Posterior, xy: np.ndarray) -> np.ndarray:
    """The geometric mean of the multiplier on the fine levels."""
    layout = posterior.field.layout
    if not layout.settings.roughness:
        raise InputError.of("This fit has no roughness map. Fit with {roughness=True}, as the default preset does.")
    column, row = cells_of(layout.square.inward(xy), CELLS).T
    return np.exp(np.log(posterior.field.multipliers).mean(axis=0))[column * CELLS + row]
