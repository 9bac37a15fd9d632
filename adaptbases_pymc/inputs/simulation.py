"""Simulated surveys on the square [0, 5]^2, with the truth attached."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import fft, special

from .._util.memory import check_memory
from ..errors import one_of, whole_number

_SIDE = 5.0
_GRID_STEP = 1 / 128
_TRIALS = 10
_NEGATIVE_BINOMIAL_SHAPE = 2.0
_GAUSSIAN_SD = 0.5


def _matern(xy: np.ndarray, rng: np.random.Generator, length: float, *, smooth: bool) -> np.ndarray:
    """A unit-variance Matern field (smoothness 5/2 or 1/2), by circulant embedding on a fine grid."""
    size = fft.next_fast_len(int((_SIDE + max(1.0, 5 * length)) / _GRID_STEP), real=True)
    lag = np.minimum(np.arange(size), size - np.arange(size)) * _GRID_STEP / length
    distance = np.hypot(lag[:, None], lag)
    if smooth:
        distance *= np.sqrt(5)
        correlation = (1 + distance + distance**2 / 3) * np.exp(-distance)
    else:
        correlation = np.exp(-distance)
    amplitude = np.sqrt(np.maximum(fft.rfft2(correlation).real, 0))
    grid = fft.irfft2(amplitude * fft.rfft2(rng.standard_normal((size, size))), s=(size, size))
    node = np.rint(xy / _GRID_STEP).astype(int)
    return grid[node[:, 0], node[:, 1]]


def _stationary(xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return _matern(xy, rng, 1.0, smooth=False)


def _blended(xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    middles = np.array([(1.25, 1.25), (3.75, 3.75), (1.25, 3.75), (3.75, 1.25)])
    weights = special.softmax(-((xy[:, None] - middles) ** 2).sum(axis=2) / 6, axis=1)
    parts = [_matern(xy, rng, length, smooth=False) for length in (0.5, 0.4, 0.3, 0.2)]
    return (weights * np.column_stack(parts)).sum(axis=1)


def _patchy(xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    x, y = xy.T
    disc = special.expit((1.1 - np.hypot(x - 1.3, y - 3.6)) / 0.1)
    below = y < 0.9 * x - 1.6 + 0.3 * np.sin(2 * x)
    broad, rough = (_matern(xy, rng, length, smooth=True) for length in (2.0, 0.15))
    return -0.4 + 0.6 * broad + 1.3 * disc * rough + 1.5 * below


def _hotspots(xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    field = -0.7 + 0.5 * _matern(xy, rng, 1.5, smooth=True)
    for _ in range(8):
        middle, width, height = rng.uniform(0.4, 4.6, 2), rng.uniform(0.1, 0.3), rng.uniform(1.5, 2.5)
        field += height * np.exp(-((xy - middle) ** 2).sum(axis=1) / (2 * width**2))
    return field


def _coast(xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    x, y = xy.T
    nearness = np.exp(-np.abs(x - 1.0 - 0.4 * np.sin(1.5 * y)) / 0.9)
    broad, rough = _matern(xy, rng, 1.5, smooth=True), _matern(xy, rng, 0.3, smooth=False)
    return -0.3 + 0.6 * broad + 1.4 * nearness * rough


def _escarpment(xy: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    x, y = xy.T
    above = y > 2.6 + 0.6 * np.sin(1.4 * x + 0.5)
    peak = np.exp(-((x - 1.4) ** 2 + (y - 1.3) ** 2) / (2 * 0.22**2))
    return -1.6 + 0.4 * _matern(xy, rng, 1.5, smooth=True) + 2.8 * above + 4.0 * peak


def _even_sites(n: int, rng: np.random.Generator) -> np.ndarray:
    return rng.uniform(0, _SIDE, (n, 2))


def _clustered_sites(n: int, rng: np.random.Generator) -> np.ndarray:
    """Four sites in five lie about 40 bases, and none lies in three round gaps."""
    bases, gaps = rng.uniform(0, _SIDE, (40, 2)), rng.uniform(0.7, _SIDE - 0.7, (3, 2))
    sites = np.empty((0, 2))
    while len(sites) < n:
        near = bases[rng.integers(len(bases), size=n)] + rng.normal(0, 0.25, (n, 2))
        xy = np.where(rng.random((n, 1)) < 0.8, near, _even_sites(n, rng))
        clear = (np.linalg.norm(xy[:, None] - gaps, axis=2) > 0.55).all(axis=1)
        sites = np.vstack([sites, xy[clear & ((xy >= 0) & (xy <= _SIDE)).all(axis=1)]])
    return sites[:n]


_DESIGNS: dict[str, tuple[Callable[..., np.ndarray], Callable[..., np.ndarray]]] = {
    "stationary": (_even_sites, _stationary),
    "blended": (_even_sites, _blended),
    "patchy": (_even_sites, _patchy),
    "hotspots": (_clustered_sites, _hotspots),
    "coast": (_clustered_sites, _coast),
    "escarpment": (_even_sites, _escarpment),
}

# For each family: the mean given eta, and a response given the mean.
_RESPONSES: dict[str, tuple[Callable[..., np.ndarray], Callable[..., np.ndarray]]] = {
    "bernoulli": (special.expit, lambda rng, mean: rng.binomial(1, mean)),
    "binomial": (special.expit, lambda rng, mean: rng.binomial(_TRIALS, mean)),
    "poisson": (np.exp, lambda rng, mean: rng.poisson(mean)),
    "negative_binomial": (
        np.exp,
        lambda rng, mean: rng.poisson(rng.gamma(_NEGATIVE_BINOMIAL_SHAPE, mean / _NEGATIVE_BINOMIAL_SHAPE)),
    ),
    "gaussian": (np.asarray, lambda rng, mean: rng.normal(mean, _GAUSSIAN_SD)),
}


def simulate(
    design: str = "patchy", n: int = 5000, *, family: str = "bernoulli", seed: int | None = None
) -> pd.DataFrame:
    """Simulate a survey in which eta = x1 + x2 + field.

    Parameters
    ----------
    design
        "stationary" and "blended" are the paper's designs. "patchy" has a rough disc and a cliff.
        "hotspots" and "coast" are uneven fields, sampled in clusters with gaps. "escarpment" has a winding cliff,
        and a peak at (1.4, 1.3).
    n
        The number of rows. They come in random order, so any slice is a random split.
    family
        As in `fit`. Binomial data have 10 trials a row, in the column `trials`.

    Returns
    -------
    Coordinates `x` and `y`, covariates `x1` and `x2`, the response `z`, and the true `field`, `eta`
    and `mean` (a probability for binomial data).
    """
    draw_sites, draw_field = _DESIGNS[one_of("design", design, _DESIGNS)]
    inverse_link, draw_response = _RESPONSES[one_of("family", family, _RESPONSES)]
    n = whole_number("n", n, 1, 10**12)
    check_memory(150 * n, f"Simulating {n:,} rows", "Ask for fewer.")
    streams = np.random.default_rng(None if seed is None else whole_number("seed", seed, 0)).spawn(3)
    xy = draw_sites(n, streams[0])
    field = draw_field(xy, streams[1])
    x1, x2 = streams[2].uniform(-0.5, 0.5, (2, n))
    eta = x1 + x2 + field
    mean = inverse_link(eta)
    table = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "x1": x1, "x2": x2})
    table["z"] = draw_response(streams[2], mean)
    if family == "binomial":
        table["trials"] = _TRIALS
    return table.assign(field=field, eta=eta, mean=mean)
