"""Bulk effective sample size and rank-normalised split R-hat (Vehtari and others, 2021), for many quantities at once.

They give ArviZ's numbers. ArviZ takes one quantity at a time, which would cost a short fit a fifth of its time.
"""

import numpy as np
from scipy import fft, special

# ArviZ's own limit: below it the statistics are undefined.
_FEWEST_DRAWS = 4


def _halves(draws: np.ndarray) -> np.ndarray:
    """Shape (column, half chain, draw)."""
    half = draws.shape[1] // 2
    return np.ascontiguousarray(np.concatenate([draws[:, :half], draws[:, -half:]]).transpose(2, 0, 1), float)


def _normal_scores(halves: np.ndarray) -> np.ndarray:
    flat = halves.reshape(len(halves), -1)
    order, count = np.argsort(flat, axis=1), flat.shape[1]
    # A rejected move repeats a value, and tied values share the mean of their ranks.
    places, new = np.arange(count), np.diff(np.take_along_axis(flat, order, 1), axis=1) != 0
    first = np.maximum.accumulate(np.where(np.pad(new, ((0, 0), (1, 0))), places, 0), axis=1)
    last = np.minimum.accumulate(np.where(np.pad(new, ((0, 0), (0, 1))), places, count - 1)[:, ::-1], axis=1)[:, ::-1]
    scores = special.ndtri((np.arange(2 * count - 1) / 2 + 5 / 8) / (count + 1 / 4))
    out = np.empty(flat.shape)
    np.put_along_axis(out, order, scores[first + last], 1)
    return out.reshape(halves.shape)


def _variances(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Within chains, and over all of them."""
    within = scores.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (1 - 1 / scores.shape[2]) + scores.mean(axis=2).var(axis=1, ddof=1)


def _undefined(draws: np.ndarray) -> bool:
    return draws.shape[1] < _FEWEST_DRAWS or draws.shape[2] == 0


@np.errstate(invalid="ignore", divide="ignore")
def effective_size(draws: np.ndarray) -> np.ndarray:
    """One value for each column of `draws`, shape (chain, draw, column)."""
    if _undefined(draws):
        return np.full(draws.shape[2], np.nan)
    scores = _normal_scores(_halves(draws))
    columns, chains, length = scores.shape
    padded = fft.next_fast_len(2 * length, real=True)
    power = (abs(fft.rfft(scores - scores.mean(axis=2, keepdims=True), padded)) ** 2).mean(axis=1)
    within, overall = _variances(scores)
    correlation = 1 - (within[:, None] - fft.irfft(power, padded)[:, :length] / length) / overall[:, None]
    correlation[:, 0] = 1
    # Geyer's rule: add pairs of lags while they stay positive, letting none exceed the pair before.
    most = max((length - 1) // 2, 1)
    pairs = correlation[:, : 2 * most].reshape(columns, most, 2).sum(axis=2)
    used = np.minimum(np.cumprod(pairs > 0, axis=1).sum(axis=1), most - 1)
    total = (np.minimum.accumulate(pairs, axis=1) * (np.arange(most) < used[:, None])).sum(axis=1)
    beyond, last_pair = correlation[np.arange(columns), 2 * used], pairs[np.arange(columns), used]
    time = 2 * total - 1 + np.where((beyond > 0) | (last_pair >= 0), beyond, 0)
    count = chains * length
    return np.where(overall > 0, count / np.maximum(time, 1 / np.log10(count)), count)


@np.errstate(invalid="ignore", divide="ignore")
def r_hat(draws: np.ndarray) -> np.ndarray:
    """One value for each column of `draws`, shape (chain, draw, column). A lone chain is cut in two."""
    if len(draws) == 1:
        half = draws.shape[1] // 2
        draws = np.stack([draws[0, :half], draws[0, half : 2 * half]])
    if _undefined(draws):
        return np.full(draws.shape[2], np.nan)
    halves = _halves(draws)
    folded = abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
    ratios = [overall / within for within, overall in (_variances(_normal_scores(each)) for each in (halves, folded))]
    return np.sqrt(np.maximum(*ratios))
