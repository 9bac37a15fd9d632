"""The scales' side of the density: their priors, and the table of prior scales with its gradient."""

import numpy as np

from ..geometry.compiled import exp, inlined, kernel


@inlined
def log_prior(form: np.ndarray, u: float) -> float:
    """The log density of u, the log of a positive number, for a `Prior.log_form`."""
    if not form[4] <= u <= form[5]:
        return -np.inf
    return form[0] * u - form[1] * exp(form[2] * u) - form[3] * u * u


@kernel
def scale_prior(
    logs: np.ndarray, first: np.ndarray, ratio: np.ndarray, tied: bool, gradient: np.ndarray
) -> float:
    """The log prior of some log scales, adding its gradient to `gradient`. Tied scales have a prior on ratios."""
    total = 0.0
    for i in range(len(logs)):
        linked = tied and i > 0
        form, u = (ratio, logs[i] - logs[i - 1]) if linked else (first, logs[i])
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
    clip: float,
    loadings: np.ndarray,
    softness: np.ndarray,
    table: np.ndarray,
) -> None:
    """`roughness.prior_scales`, shape (level, cell). `softness` gets the slope of the clipping."""
    surface = np.dot(np.dot(blur, nodes), blur.T).reshape(-1)
    for cell in range(len(surface)):
        shrink = 1 / np.sqrt(1 + (surface[cell] / clip) ** 2)
        surface[cell], softness[cell] = surface[cell] * shrink, shrink * shrink * shrink
    for level in range(len(table)):
        line, log_scale, loading = table[level], log_scales[min(level, len(log_scales) - 1)], loadings[level]
        for cell in range(len(surface)):
            line[cell] = exp(log_scale + loading * surface[cell])


@kernel
def pull_back_table(
    by_log_table: np.ndarray,
    blur: np.ndarray,
    loadings: np.ndarray,
    softness: np.ndarray,
    by_log_scale: np.ndarray,
) -> np.ndarray:
    """Add to the gradient in the log level scales, and return that in the roughness nodes."""
    by_surface = np.zeros(len(softness))
    for level in range(len(by_log_table)):
        line, loading, total = by_log_table[level], loadings[level], 0.0
        for cell in range(len(line)):
            total += line[cell]
            by_surface[cell] += loading * softness[cell] * line[cell]
        by_log_scale[min(level, len(by_log_scale) - 1)] += total
    return np.dot(np.dot(blur.T, by_surface.reshape(len(blur), len(blur))), blur).reshape(-1)
