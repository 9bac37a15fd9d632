"""The steps of cross-validation and of the search over regions. R encodes each fold, and drives the loop."""

from typing import Any

import numpy as np
import pandas as pd

import adaptbases_pymc as ab
from adaptbases_pymc import fitting
from adaptbases_pymc.errors import whole_number
from adaptbases_pymc.mixing import mixing_faults
from adaptbases_pymc.scores import pointwise, summarise
from adaptbases_pymc.settings import settings_for
from adaptbases_pymc.workflow import region_choice
from adaptbases_pymc.workflow.study import Study
from adaptbases_pymc.workflow.validation import assign_folds


def _study(data: pd.DataFrame, model: dict[str, Any]) -> Study:
    return Study.of(model["formula"], data, model)


def folds(data: pd.DataFrame, model: dict[str, Any], given: Any, blocks: Any, seed: float) -> np.ndarray:
    """Each row's fold, from 0: the same as Python's `cross_validate` makes from this seed."""
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    return assign_folds(_study(data, model), given, blocks, rng)[0]


def check_fold(train: pd.DataFrame, test: pd.DataFrame, model: dict[str, Any]) -> None:
    _study(train, model).design.rows(test, response=True)


def fit_fold(train: pd.DataFrame, test: pd.DataFrame, model: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    result = fitting.fit(data=train, **model, **options)
    if result.interrupted:
        raise KeyboardInterrupt
    return {"points": pointwise(result, test), "faults": np.array(mixing_faults(result), str)}


def scores(points: pd.DataFrame, family: str) -> dict[str, float]:
    return summarise(points, family)


def elbow(data: pd.DataFrame, model: dict[str, Any], candidates: Any, options: dict[str, Any]) -> dict[str, Any]:
    choice = ab.choose_regions(data=data, method="elbow", candidates=candidates, **model, **options)
    return {"best": float(choice.best), "table": choice.table.reset_index()}


def candidates_for_cv(
    data: pd.DataFrame, model: dict[str, Any], candidates: Any, fewest_rows: float | None
) -> np.ndarray:
    fewest = settings_for("paper", fewest_region_rows=fewest_rows).fewest_region_rows
    count = region_choice._TRIED["cv"]
    return np.array(region_choice._candidates(_study(data, model), candidates, fewest, count))
