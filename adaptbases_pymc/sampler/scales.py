"""The scales' side of the density: their priors, and the table of prior scales with its gradient."""

import numpy as np

from ..geometry.compiled import exp, inlined, kernel
from ..geometry.levels import FINEST_EXCESS
from ..geometry.roughness import CLIP, FIRST_LEVEL, MOST_BOOST


@inlined
def log_prior(form: np.ndarray, u: float) -> float:
    """The log density of u, the log of a positive number, for a `Prior.log_form`."""
    if not form[4] <= u <= form[5]:
        return -np.inf
    return form[0] * u - form[1] * exp(form[2] * u) - form[3] * u * u


@kernel
def scale_prior(logs: np.ndarray, first: np.ndarray, ratio: np.ndarray, tied: bool, gradient: np.ndarray) -> float:
    """The log prior of some log scales, adding its gradient to `gradient`. Tied scales have a prior on ratios."""
    total = 0.0
    for i in range(len(logs)):
        linked = tied and i > 0
        form, u = (ratio, logs[i] - logs[i - 1]) if linked else (first, logs[i])
        if linked and i == len(logs) - 1:
            u -= np.log(FINEST_EXCESS)
        slope = form[0] - form[1] * form[2] * exp(form[2] * u) - 2 * form[3] * u
        total += log_prior(form, u)
        gradient[i] += slope
        if linked:
            gradient[i - 1] -= slope
    return total


@kernel
def scaled_normals(position: np.ndarray, owner: np.ndarray, gradient: np.ndarray) -> float:
    """The log density of the last entries of `position`, each normal with the log scale that `owner` points to."""
    total, first = 0.0, len(position) - len(owner)
    for j in range(len(owner)):
        value, log_scale = position[first + j], position[owner[j]]
        pull = value * exp(-2 * log_scale)
        total -= pull * value / 2 + log_scale
        gradient[first + j] -= pull
        gradient[owner[j]] += pull * value - 1
    return total


@kernel
def fill_table(
    log_scales: np.ndarray,
    nodes: np.ndarray,
    blur: np.ndarray,
    shares: np.ndarray,
    multipliers: np.ndarray,
    softness: np.ndarray,
    table: np.ndarray,
) -> None:
    """`roughness.prior_scales`, shape (level, cell). `softness` gets the slope of the clipping."""
    surface, square = np.dot(np.dot(blur, nodes), blur.T).reshape(-1), 0.0
    for cell in range(len(surface)):
        shrink = 1 / np.sqrt(1 + (surface[cell] / CLIP) ** 2)
        multipliers[cell], softness[cell] = exp(surface[cell] * shrink), shrink * shrink * shrink
        square += shares[cell] * multipliers[cell] ** 2
    for cell in range(len(surface)):
        multipliers[cell] /= np.sqrt(square)
    for level in range(len(table)):
        line, scale = table[level], exp(log_scales[min(level, len(log_scales) - 1)])
        size = (scale / MOST_BOOST) ** 2
        for cell in range(len(surface)):
            multiplier = multipliers[cell] if level + 1 >= FIRST_LEVEL else 1.0
            line[cell] = scale * multiplier * np.sqrt((1 + size) / (1 + size * multiplier**2))


@kernel
def pull_back_table(
    by_log_table: np.ndarray,
    log_scales: np.ndarray,
    blur: np.ndarray,
    shares: np.ndarray,
    multipliers: np.ndarray,
    softness: np.ndarray,
    by_log_scale: np.ndarray,
) -> np.ndarray:
    """Add to the gradient in the log level scales, and return that in the roughness nodes."""
    by_surface, by_norm = np.zeros(len(softness)), 0.0
    for level in range(len(by_log_table)):
        line, place = by_log_table[level], min(level, len(log_scales) - 1)
        size, rough = exp(2 * log_scales[place]) / MOST_BOOST**2, level + 1 >= FIRST_LEVEL
        total, through = 0.0, 0.0
        for cell in range(len(line)):
            by_multiplier = line[cell] / (1 + size * multipliers[cell] ** 2) if rough else 0.0
            total, through = total + line[cell], through + by_multiplier
            by_surface[cell] += by_multiplier
        by_log_scale[place] += through + total * size / (1 + size) if rough else total
        by_norm += through
    for cell in range(len(softness)):
        by_surface[cell] = softness[cell] * (by_surface[cell] - by_norm * shares[cell] * multipliers[cell] ** 2)
    return np.dot(np.dot(blur.T, by_surface.reshape(len(blur), len(blur))), blur).reshape(-1)
