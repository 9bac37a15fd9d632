"""The methods of the study, and the scores of one method on one data set."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import adaptbases_pymc as ab
from adaptbases_pymc.families import FAMILIES
from adaptbases_pymc.field.settings import settings_for
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec
from adaptbases_pymc.model import scores
from adaptbases_pymc.model.assembly import prepare

from ..cases import Case

TRUTH, SPNNGP = "truth", "spnngp"
REGIONS = (9, 16, 25, 36, 49)
# The paper's lattice is stated, so that a leak's extra rows do not also buy it a finer one.
_CLUSTERINGS: dict[str, dict[str, Any]] = {
    **{f"paper-{count}": {"regions": count, "cluster_nodes": 400} for count in REGIONS},
    "unmerged": {"regions": 49, "cluster_nodes": 400, "fewest_region_rows": 1},
}
# Each leak, and the method that it copies in every other respect.
LEAKS = {"leak": "paper-49", "leak-unmerged": "unmerged"}
_SHORT_CHAIN = {"tune": 60, "draws": 150}
OPTIONS: dict[str, dict[str, Any]] = {
    "bisquare": {"preset": "bisquare", **_SHORT_CHAIN},
    **{name: {"preset": "paper", **clustering, **_SHORT_CHAIN} for name, clustering in _CLUSTERINGS.items()},
    **{name: {"preset": "paper", "regions": "region", **_SHORT_CHAIN} for name in LEAKS},
    "default": {"tune": 100, "draws": 200},
}
METHODS = (TRUTH, *OPTIONS)


def with_leaked_regions(case: Case, method: str) -> Case:
    """Label every row by `method`'s clustering, run on the training and the held-out responses together."""
    everything = pd.concat([case.train, case.test])
    design, rows = Design.learn(ModelSpec(case.formula, **case.arguments), everything)
    layout = prepare(design, rows, settings_for("paper", **_CLUSTERINGS[method]), regional=False).parts[0].field.layout
    region, fitted = layout.partition.fixed_region(layout.square.inward(rows.xy)), len(case.train)
    # A region of held-out rows alone cannot be fitted, so its rows follow their nearest training rows.
    stranded = ~np.isin(region, region[:fitted])
    region[stranded] = region[KDTree(rows.xy[:fitted]).query(rows.xy[stranded])[1]]
    return replace(case, train=case.train.assign(region=region[:fitted]), test=case.test.assign(region=region[fitted:]))


def fit(method: str, case: Case, length: int = 1) -> ab.Fit:
    """One chain on one core. `length` multiplies the sweeps of warm-up and the draws."""
    options = OPTIONS[method] | {name: length * OPTIONS[method][name] for name in ("tune", "draws")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ab.ConvergenceWarning)
        return ab.fit(
            case.formula, case.train, chains=1, cores=1, seed=1, progressbar=False, **case.arguments, **options
        )


def covered(predicted: pd.DataFrame, test: pd.DataFrame) -> pd.Series:
    return test["eta"].between(predicted["eta_lower"], predicted["eta_upper"])


def score(method: str, case: Case, length: int = 1) -> dict[str, Any]:
    if method == TRUTH:
        return _score_truth(case)
    if method in LEAKS:
        case = with_leaked_regions(case, LEAKS[method])
    fitted = fit(method, case, length)
    points = scores.pointwise(fitted, case.test)
    return scores.summarise(points, case.arguments["family"]) | {
        "eta_rmse": float(((points["eta_mean"] - case.test["eta"]) ** 2).mean() ** 0.5),
        "eta_coverage": float(covered(points, case.test).mean()),
        "sd": float(points["sd"].mean()),
    }


def _score_truth(case: Case) -> dict[str, float]:
    family, mean, observed = case.arguments["family"], case.test["mean"].to_numpy(), case.test["z"].to_numpy()
    density = FAMILIES[family].distribution(case.test["eta"].to_numpy(), np.ones(1), {}).log_density(observed)
    points = pd.DataFrame({"observed": observed, "trials": 1, "mean": mean, "expected": mean, "log_score": density})
    return scores.summarise(points, family)
