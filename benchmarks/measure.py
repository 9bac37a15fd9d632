"""One method on one case."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import adaptbases_pymc as ab
import r_bridge
from adaptbases_pymc._util.convergence import effective_size, r_hat
from adaptbases_pymc.model.mixing import mixing_of

from .cases import Case
from .gpboost_peer import GPBoostFit

OURS = "adaptbases"
METHODS: dict[str, Callable] = {
    OURS: lambda *arguments, **options: ab.fit(*arguments, progressbar=False, **options),
    "gpboost": GPBoostFit,
    "mgcv": r_bridge.mgcv,
    "mgcv_adaptive": partial(r_bridge.mgcv, smooth="adaptive", k=144),
    "spnngp": r_bridge.spnngp,
}
_SCORES = ("rmse", "log_score", "auc", "eta_rmse", "eta_coverage")


def can_fit(method: str, case: Case) -> bool:
    if method != "spnngp":
        return True
    from r_bridge import session

    try:
        session.require("spNNGP")
    except (ImportError, r_bridge.RError):
        return False
    return case.arguments["family"] == "bernoulli"


def scores(method: Callable, case: Case, cores: int) -> dict[str, Any]:
    """Held-out scores, and for our own fits their mixing."""
    fits = []

    def fit(*arguments: Any, **options: Any) -> Any:
        fits.append(method(*arguments, **options))
        return fits[0]

    truth = "eta" if "eta" in case.test else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ab.ConvergenceWarning)
        found = r_bridge.compare(
            case.formula, case.train, {"": fit}, test=case.test, truth=truth, seed=1, cores=cores, **case.arguments
        )
    row = found.table.iloc[0]
    record = {"case": case.name} | {name: float(row[name]) for name in _SCORES if name in row}
    return record | mixing(fits[0], case) if isinstance(fits[0], ab.Fit) else record


def mixing(fit: ab.Fit, case: Case) -> dict[str, float]:
    """The map is judged without the row-level term, whose independent draws would flatter it."""
    posterior, table = fit._posterior, fit.summary()
    rows = fit.design.rows(case.test)
    chosen = np.unique(np.linspace(0, len(case.test) - 1, 1000).astype(int))
    eta = posterior.structured_eta(rows, chosen).reshape(*posterior.shape, -1)
    return {
        "seconds": fit.seconds,
        "draws": posterior.count,
        "beta_r_hat": float(table["r_hat"].max()),
        "beta_ess": float(table["ess"].min()),
        "eta_r_hat": float(np.quantile(r_hat(eta), 0.99)),
        "eta_ess": float(np.quantile(effective_size(eta), 0.01)),
        "scale_ess": float(fit.parameters()["ess"].min()),
        "faults": len(mixing_of(posterior).faults),
    }


def mixing_columns(runs: pd.DataFrame) -> dict[str, str]:
    """The worst of the runs, and how many converged by every measure, with no warning."""
    figures = "beta_r_hat <= 1.01 & beta_ess >= 400 & eta_r_hat <= 1.05 & eta_ess >= 100 & scale_ess >= 100"
    return {
        "Draws": f"{runs['draws'].median():.0f}",
        "beta R-hat": f"{runs['beta_r_hat'].max():.3f}",
        "beta ESS": f"{runs['beta_ess'].min():.0f}",
        "eta R-hat": f"{runs['eta_r_hat'].max():.3f}",
        "eta ESS": f"{runs['eta_ess'].min():.0f}",
        "Parameter ESS": f"{runs['scale_ess'].min():.0f}",
        "Converged": f"{runs.eval(f'{figures} & faults == 0').sum()} of {len(runs)}",
    }
