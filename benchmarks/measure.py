"""One method on one case."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import adaptbases_pymc as ab
import r_bridge
from adaptbases_pymc.convergence import effective_size, r_hat
from adaptbases_pymc.mixing import scale_draws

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
    result, table = fit._posterior, fit.summary()
    rows = fit.design.rows(case.test)
    eta = result.structured_eta(rows, np.arange(min(500, len(case.test)))).reshape(*result.shape, -1)
    return {
        "seconds": fit.seconds,
        "draws": result.shape[1],
        "beta_r_hat": float(table["r_hat"].max()),
        "beta_ess": float(table["ess"].min()),
        "eta_r_hat": float(np.quantile(r_hat(eta), 0.95)),
        "eta_ess": float(np.median(effective_size(eta))),
        "scale_ess": float(effective_size(scale_draws(result)).min()),
    }
