"""The steps of cross-validation and of the search over regions. R encodes each fold, and drives the loop."""

from typing import Any

import numpy as np
import pandas as pd

from .._util.hints import PerRow
from ..errors import spell, whole_number
from ..inputs.spec import read_arguments
from ..model.scores import summarise
from ..validation.cross_validation import assign_folds, fit_and_score, forecast_folds
from ..validation.region_choice import candidate_counts, choose_regions
from ..validation.study import Study
from .spelling import in_r


def _study(data: pd.DataFrame, model: dict[str, Any]) -> Study:
    return Study.of(read_arguments(**model)[0], data)


def folds(
    data: pd.DataFrame,
    model: dict[str, Any],
    given: PerRow,
    blocks: bool | float | None,
    seed: float,
    future: float | None,
) -> np.ndarray:
    """Each row's fold, from 0: the same as Python's `cross_validate` makes from this seed."""
    if future is not None:
        return forecast_folds(_study(data, model), future, given, blocks)[0]
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    return assign_folds(_study(data, model), given, blocks, rng)[0]


def check_fold(train: pd.DataFrame, test: pd.DataFrame, model: dict[str, Any]) -> None:
    _study(train, model).design.rows(test, response=True)


def fit_fold(
    train: pd.DataFrame, test: pd.DataFrame, model: dict[str, Any], options: dict[str, Any]
) -> dict[str, object]:
    points, faults = fit_and_score(train, test, *read_arguments(**model, **options))
    return {"points": points, "faults": np.array([spell(fault, in_r) for fault in faults], str)}


def scores(points: pd.DataFrame, family: str) -> dict[str, float]:
    return summarise(points, family)


def elbow(
    data: pd.DataFrame, model: dict[str, Any], candidates: list[int] | None, options: dict[str, Any]
) -> dict[str, object]:
    choice = choose_regions(data=data, method="elbow", candidates=candidates, **model, **options)
    return {"best": float(choice.best), "table": choice.table.reset_index()}


def candidates_for_cv(
    data: pd.DataFrame, model: dict[str, Any], candidates: list[int] | None, fewest_rows: float | None
) -> np.ndarray:
    return np.array(candidate_counts(_study(data, model | {"fewest_region_rows": fewest_rows}), candidates, "cv"))


ACTIONS = (folds, check_fold, fit_fold, scores, elbow, candidates_for_cv)
