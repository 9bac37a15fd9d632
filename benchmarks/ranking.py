"""Does leave-one-out pick the true family and agree with cross-validation, and do residual tests keep their level?"""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats
from scipy.spatial import distance

import adaptbases_pymc as ab
from adaptbases_pymc.r.views import dharma
from adaptbases_pymc.workflow.checks.loo import Pointwise

from .ledger import scratch
from .pages import markdown_table, replace_block

_ROWS, _REPLICATES, _FOLDS, _RESIDUAL_SEEDS, _LEVEL = 400, 10, 10, 5, 0.05
# By the true family: its rival, and the rival's further arguments.
_RIVALS: dict[str, tuple[str, dict[str, Any]]] = {
    "lognormal": ("gamma", {}),
    "gamma": ("lognormal", {}),
    "student_t": ("gaussian", {}),
    "negative_binomial": ("poisson", {"row_term": False}),
}


def simulate(family: str, seed: int) -> pd.DataFrame:
    """The field is Matérn with smoothness 3/2, which is not our model."""
    rng = np.random.default_rng([seed, list(_RIVALS).index(family)])
    sites = pd.DataFrame(rng.random((_ROWS, 2)), columns=["x", "y"])
    gaps = distance.cdist(sites, sites) / 0.12
    field = np.linalg.cholesky((1 + gaps) * np.exp(-gaps) + 1e-8 * np.eye(_ROWS)) @ rng.standard_normal(_ROWS)
    responses = {
        "lognormal": rng.lognormal(field, 1.3),
        "gamma": rng.gamma(1.5, np.exp(field) / 1.5),
        "student_t": field + 0.5 * rng.standard_t(3, _ROWS),
        "negative_binomial": rng.poisson(rng.gamma(1.5, np.exp(2 + field) / 1.5)),
    }
    return sites.assign(z=responses[family])


def _fit(data: pd.DataFrame, family: str, **options: Any) -> ab.Fit:
    run: dict[str, Any] = {"chains": 1, "tune": 100, "draws": 300, "cores": 1, "seed": 1, "progressbar": False}
    return ab.fit("z ~ 1", data, coords=("x", "y"), family=family, **run, **options)


def _rejections(fit: ab.Fit) -> dict[str, float]:
    """The shares of seeds at which Kolmogorov and Smirnov's test rejects each kind of residual."""
    found, rng = [], np.random.default_rng(0)
    for seed in range(_RESIDUAL_SEEDS):
        made = dharma(fit, 250, seed)
        simulated, observed = made["simulatedResponse"], made["observedResponse"][:, None]
        # DHARMa's own residual: the share of simulations below the response, with ties broken at random.
        ranks = rng.uniform((simulated < observed).mean(axis=1), (simulated <= observed).mean(axis=1))
        found.append([stats.kstest(each, "uniform").pvalue for each in (special.ndtr(fit.residuals(seed=seed)), ranks)])
    return dict(zip(("quantile", "dharma"), map(float, (np.array(found) < _LEVEL).mean(axis=0)), strict=True))


def _replicate(truth: str, seed: int) -> dict[str, Any]:
    data, (rival, options) = simulate(truth, seed), _RIVALS[truth]
    fits = {
        "true": _fit(data, truth),
        "rival": _fit(data, rival, **options),
    }
    return {"picked": bool(ab.compare(fits).index[0] == "true")} | _rejections(fits["true"])


def _against_folds(truth: str, family: str, **options: Any) -> dict[str, Any]:
    data, folds = simulate(truth, 0), np.arange(_ROWS) % _FOLDS
    fit = _fit(data, family, **options)
    held_out = sum(
        _fit(data[folds != fold], family, **options).log_density(data[folds == fold]).sum() for fold in range(_FOLDS)
    )
    found = Pointwise.of(fit.loo())
    return {"fitted": found.elpd + found.p, "loo": found.elpd, "folds": float(held_out)}


def run(page: Path) -> None:
    ledger, picks, scores = scratch("ranking"), [], []
    with warnings.catch_warnings():
        # The runs are short, and half of the families are wrong on purpose.
        warnings.simplefilter("ignore")
        for truth, (rival, options) in _RIVALS.items():
            runs = pd.DataFrame(
                [ledger.once(f"{truth}/{seed}", partial(_replicate, truth, seed)) for seed in range(_REPLICATES)]
            )
            picks.append(
                {
                    "True family": f"`{truth}`",
                    "Rival": f"`{rival}`",
                    "`compare` picks the true one": f"{runs['picked'].sum()} of {len(runs)}",
                    "Quantile residuals rejected": f"{runs['quantile'].mean():.0%}",
                    "DHARMa's rejected": f"{runs['dharma'].mean():.0%}",
                }
            )
            for family, own in ((truth, {}), (rival, options)):
                found = ledger.once(f"{truth}/{family}", partial(_against_folds, truth, family, **own))
                names = {"fitted": "Fitted rows", "loo": "Leave-one-out", "folds": f"{_FOLDS} folds"}
                row = {label: f"{found[name] / _ROWS:.3f}" for name, label in names.items()}
                scores.append({"True family": f"`{truth}`", "Fitted family": f"`{family}`"} | row)
    replace_block(page, "ranking", markdown_table(pd.DataFrame(picks)))
    replace_block(page, "leave-one-out", markdown_table(pd.DataFrame(scores)))
