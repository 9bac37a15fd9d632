"""Proposals that reshape a cliff between its ends. They change its basis function only near the old and new pieces."""

import numpy as np

from .._util.compiled import kernel
from ..field.cliffs import REACH, add_cliff
from ..field.free_priors import MOST_SEGMENTS, SEGMENT_ODDS, log_path_density

# Splits and merges must be proposed equally often.
_SPLIT, _MERGE, _PUSH, _SLIDE = 0.12, 0.24, 0.5, 0.65
# A step is log-uniform between these.
STEPS = 0.012, 0.25
# A new vertex lies about the middle of its segment, with these standard deviations along and across it, in its lengths.
_ALONG, _ACROSS = 0.2, 0.1


@kernel
def _log_split_odds(start: complex, vertex: complex, end: complex) -> float:
    """The prior's odds of one more segment, over the density of proposing `vertex`.

    A path has as many segments to split as the result has vertices to merge, so those choices cancel.
    """
    offset = (vertex - start) / (end - start) - 0.5
    square = (offset.real / _ALONG) ** 2 + (offset.imag / _ACROSS) ** 2
    return square / 2 + np.log(SEGMENT_ODDS * 2 * np.pi * _ALONG * _ACROSS * abs(end - start) ** 2)


@kernel
def _new_piece(points: np.ndarray, lots: np.ndarray, normals: np.ndarray) -> tuple[int, int, np.ndarray, float]:
    """The vertices that stay on each side, those to go between them, and the log odds. The first is -1 for none."""
    kind, count, noise = lots[0], len(points), complex(normals[0], normals[1])
    size = STEPS[0] * (STEPS[1] / STEPS[0]) ** lots[2]
    if kind < _SPLIT:
        j = int(lots[1] * (count - 1))
        vertex = points[j] + (points[j + 1] - points[j]) * complex(0.5 + _ALONG * noise.real, _ACROSS * noise.imag)
        odds = _log_split_odds(points[j], vertex, points[j + 1])
        return j if count <= MOST_SEGMENTS else -1, j + 1, np.full(1, vertex), odds
    moved = 2 if _MERGE <= kind < _PUSH else 1
    if count < moved + 2:
        return -1, 0, points[:0].copy(), 0.0
    j = int(lots[1] * (count - moved - 1))
    last = j + moved + 1
    if kind < _MERGE:
        return j, last, points[:0].copy(), -_log_split_odds(points[j], points[j + 1], points[last])
    # The data hold a vertex across the path and hardly along it. The chord does not move, so this is symmetric.
    along = (points[last] - points[j]) / abs(points[last] - points[j])
    step = complex(3 * noise.real, 0.3 * noise.imag) if _PUSH <= kind < _SLIDE else complex(noise.real, noise.imag)
    return j, last, points[j + 1 : last] + size * along * step, 0.0


@kernel
def propose_bend(
    x: np.ndarray, y: np.ndarray, path: np.ndarray, width: float, lots: np.ndarray, normals: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray, np.ndarray]:
    """The new path, its log odds, the rows at which the basis function changes, and by how much.

    It takes three uniform `lots` and two `normals`.
    """
    first, last, between, log_odds = _new_piece(path[:, 0] + 1j * path[:, 1], lots, normals)
    if first < 0:
        return path, -np.inf, np.empty(0, np.int64), np.empty(0)
    new = np.concatenate((path[: first + 1], np.column_stack((between.real, between.imag)), path[last:]))
    old_piece, new_piece = path[first : last + 1], new[first : first + len(between) + 2]
    beyond = max(first - 1, 0)
    log_odds += log_path_density(new[beyond : first + len(between) + 3]) - log_path_density(path[beyond : last + 2])
    both, reach = np.concatenate((old_piece, new_piece)), REACH * width
    left, right = both[:, 0].min() - reach, both[:, 0].max() + reach
    bottom, top = both[:, 1].min() - reach, both[:, 1].max() + reach
    inside = np.empty(len(x), np.bool_)
    for i in range(len(x)):
        inside[i] = (x[i] > left) & (x[i] < right) & (y[i] > bottom) & (y[i] < top)
    rows = np.flatnonzero(inside)
    near_x, near_y, change = x[rows], y[rows], np.zeros(len(rows))
    add_cliff(near_x, near_y, new_piece, width, 1.0, change)
    add_cliff(near_x, near_y, old_piece, width, -1.0, change)
    return new, log_odds, rows, change
