"""Simulated surveys with a known index, gaps in time and a footprint that shifts: do the intervals hold it?"""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import distance

import adaptbases_pymc as ab
from adaptbases_pymc.model.mixing import mixing_of

from .ledger import scratch
from .pages import markdown_table, replace_block

_YEARS, _UNSAMPLED = np.arange(2001, 2013), (2004, 2008, 2009)
_SIDE, _TOWS_A_YEAR, _FOOTPRINT = 40, 150, 0.7
_RHOS, _REPLICATES = (0.3, 0.8), 8
CELLS = pd.DataFrame((np.argwhere(np.ones((_SIDE, _SIDE))) + 0.5) / _SIDE, columns=["x", "y"])


def simulate(rho: float, seed: int) -> tuple[pd.DataFrame, pd.Series]:
    """The tows, and the true index. Both fields are Matérn with smoothness 3/2, which is not our model."""
    rng, gaps = np.random.default_rng([seed, round(100 * rho)]), distance.cdist(CELLS, CELLS) / 0.1
    root = np.linalg.cholesky((1 + gaps) * np.exp(-gaps) + 1e-8 * np.eye(len(gaps)))
    lasting, yearly, *shocks = (root @ rng.standard_normal((len(gaps), len(_YEARS) + 2))).T
    levels, tows, index = 1 + np.cumsum(rng.normal(0, 0.2, len(_YEARS))), [], {}
    for year, level, shock, west in zip(
        _YEARS, levels, shocks, np.linspace(0, 1 - _FOOTPRINT, len(_YEARS)), strict=True
    ):
        yearly = rho * yearly + np.sqrt(1 - rho**2) * shock
        density = np.exp(level + 0.7 * lasting + 0.6 * yearly)
        index[year] = density.sum()
        chosen = rng.choice(np.flatnonzero(CELLS["x"].between(west, west + _FOOTPRINT)), _TOWS_A_YEAR)
        if year not in _UNSAMPLED:
            tows.append(CELLS.iloc[chosen].assign(year=year, z=rng.poisson(rng.gamma(4, density[chosen] / 4))))
    return pd.concat(tows, ignore_index=True), pd.Series(index)


def _measure(rho: float, seed: int, cores: int) -> dict[str, Any]:
    tows, truth = simulate(rho, seed)
    terms: dict[str, Any] = {"family": "negative_binomial", "time": "year", "spacetime": "ar1", "time_intercept": "rw"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ab.ConvergenceWarning)  # recorded below
        fit = ab.fit("z ~ 1", tows, coords=("x", "y"), **terms, seed=1, cores=cores, progressbar=False)
    index = fit.total(CELLS.merge(pd.Series(_YEARS, name="year"), "cross"), by="year", cores=cores)
    held, found = truth.between(index["lower"], index["upper"]), fit.parameters().loc["rho"]
    return {
        "truth": rho,
        "sampled": float(held.drop(list(_UNSAMPLED)).mean()),
        "unsampled": float(held[list(_UNSAMPLED)].mean()),
        "ratio": float((index["mean"] / truth).mean()),
        "rho": float(found["mean"]),
        "rho_held": bool(found["lower"] <= rho <= found["upper"]),
        "converged": not mixing_of(fit._posterior).faults,
    }


def run(page: Path, cores: int) -> None:
    ledger, rows = scratch("known-index"), []
    for rho in _RHOS:
        runs = pd.DataFrame(
            [ledger.once(f"{rho}/{seed}", partial(_measure, rho, seed, cores)) for seed in range(_REPLICATES)]
        )
        rows.append(
            {
                "True rho": rho,
                "Mean estimate": f"{runs['rho'].mean():.2f}",
                "Its interval holds it": f"{runs['rho_held'].sum()} of {len(runs)}",
                "Index over the truth": f"{runs['ratio'].mean():.2f}",
                "Held in sampled years": f"{runs['sampled'].mean():.0%}",
                "Held in the others": f"{runs['unsampled'].mean():.0%}",
                "Converged": f"{runs['converged'].sum()} of {len(runs)}",
            }
        )
    replace_block(page, "known-index", markdown_table(pd.DataFrame(rows)))
