"""Checks of the data against the model. Each fails only on a gap that is both beyond chance and large."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse, spatial, stats

from ...field.square import location_keys
from ...model.posterior import Posterior
from ..predict.residuals import informative, quantile_residuals, spread_draws
from .findings import Finding

_REPLICATES, _CHANCE = 200, 0.01
_MOST_DISPERSION, _MOST_ZEROS = 1.2, 1.1
_RESIDUAL_DRAWS, _NEIGHBOURS = 10, 8
_MOST_MORAN, _MOST_MORAN_Z = 0.02, 3.0
_MOST_KURTOSIS, _MOST_KURTOSIS_Z = 0.5, 5.0
_PILE_OF_ZEROS = 0.1


def count_misfit(posterior: Posterior, rng: np.random.Generator) -> Iterator[Finding]:
    """Pearson's statistic and the number of zeros, in the data and in replicates from the same draws."""
    rows, family = posterior.training, posterior.family
    assert rows.y is not None and rows.trials is not None
    draws, counted, remedies = spread_draws(posterior, _REPLICATES), informative(rows), family.remedies
    # One trial has no variance apart from its mean.
    if not (remedies.spread or remedies.zeros) or (family.binary and rows.trials.max() <= 1):
        return
    # Rounding alone puts zeros among values of either sign. Only a pile of them at the bottom says anything.
    if family.signed and (rows.y[counted].min() < 0 or (rows.y[counted] == 0).mean() < _PILE_OF_ZEROS):
        return
    pearson, zeros = np.zeros((2, 2, len(draws)))
    for chosen in posterior.field.chunks(rows.xy):
        if len(chosen := chosen[counted[chosen]]):
            distribution = posterior.response_distribution(rows, chosen, draws)
            replicate = distribution.draw(rng)
            both = np.stack(np.broadcast_arrays(rows.y[chosen], replicate))
            if remedies.spread:
                mean, variance = distribution.moments()
                pearson += ((both - mean) ** 2 / np.maximum(variance, 1e-12)).sum(axis=2)
            zeros += (both == 0).sum(axis=2)

    def excess(observed: np.ndarray, replicated: np.ndarray, most: float) -> tuple[bool, float]:
        ratio = float(np.median(observed) / max(np.median(replicated), 1))
        return ratio <= most or float((replicated >= observed).mean()) > _CHANCE, ratio

    if remedies.spread:
        passed, ratio = excess(pearson[0], pearson[1], _MOST_DISPERSION)
        advice = f"The data vary {ratio:.2f} times as much as the model allows, so its intervals are too narrow."
        yield Finding("overdispersion", passed, ratio, f"{advice} " + remedies.spread)
    if remedies.zeros:
        passed, ratio = excess(zeros[0], zeros[1], _MOST_ZEROS)
        advice = f"The data have {zeros[0, 0]:,.0f} zeros, and the model expects {np.median(zeros[1]):,.0f}."
        yield Finding("excess zeros", passed, ratio, f"{advice} " + remedies.zeros)


def heavy_tails(posterior: Posterior, rng: np.random.Generator) -> Iterator[Finding]:
    """The excess kurtosis of the quantile residuals, which is 0 if the model holds."""
    rows, family = posterior.training, posterior.family
    if not family.remedies.tails:
        return
    counted = informative(rows)
    residuals = quantile_residuals(posterior, rows, spread_draws(posterior, _RESIDUAL_DRAWS), rng)[:, counted]
    kurtosis = float(np.median(stats.kurtosis(residuals, axis=1)))
    passed = kurtosis <= max(_MOST_KURTOSIS, _MOST_KURTOSIS_Z * np.sqrt(24 / counted.sum()))
    advice = f"Extreme residuals are too common (excess kurtosis {kurtosis:.1f}), and they pull the map towards them."
    yield Finding("heavy tails", passed, kurtosis, f"{advice} " + family.remedies.tails)


def spatial_pattern(posterior: Posterior, rng: np.random.Generator) -> Iterator[Finding]:
    """Moran's I of the quantile residuals among each site's nearest neighbours."""
    rows = posterior.training
    counted = informative(rows)
    xy = posterior.field.layout.square.inward(rows.xy[counted])
    _, first, site = np.unique(location_keys(xy), return_index=True, return_inverse=True)
    sites = len(first)
    if sites <= 2 * _NEIGHBOURS:
        return
    neighbours = spatial.KDTree(xy[first]).query(xy[first], _NEIGHBOURS + 1)[1][:, 1:]
    starts = np.arange(sites + 1) * _NEIGHBOURS
    links = sparse.csr_array((np.ones(neighbours.size), neighbours.ravel(), starts), shape=(sites, sites))
    morans = []
    for residuals in quantile_residuals(posterior, rows, spread_draws(posterior, _RESIDUAL_DRAWS), rng):
        # Scaled so that a site has unit variance however often it was visited.
        pooled = np.bincount(site, residuals[counted]) / np.sqrt(np.bincount(site))
        pooled -= pooled.mean()
        morans.append(pooled @ (links @ pooled) / (_NEIGHBOURS * pooled @ pooled))
    moran = float(np.mean(morans))
    chance_sd = np.sqrt(links.nnz + links.multiply(links.T).sum()) / links.nnz
    advice = (
        f"Neighbouring residuals are alike (Moran's I is {moran:.2f}), so the field misses detail. Fit with "
        "more levels or regions, or add a covariate that varies at that scale."
    )
    yield Finding("spatial pattern", moran <= max(_MOST_MORAN, _MOST_MORAN_Z * chance_sd), moran, advice)
