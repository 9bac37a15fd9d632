"""GPBoost behind `ab.fit`'s arguments: Vecchia-Laplace with an exponential covariance, at its defaults."""

import time
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from adaptbases_pymc._util.tables import prediction_table
from adaptbases_pymc.families import FAMILIES
from adaptbases_pymc.inputs.formula import Design, Rows
from adaptbases_pymc.inputs.spec import ModelSpec
from adaptbases_pymc.model.scores import predictive_log_density

_LIKELIHOODS = {"bernoulli": "bernoulli_logit", "poisson": "poisson"}
# GPBoost's posterior of eta is normal. Evenly spaced quantiles stand in for draws of it.
_QUANTILES = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)[:, None]


class GPBoostFit:
    def __init__(self, formula: str, data: Any, *, seed: int, cores: int, **arguments: Any) -> None:
        began = time.perf_counter()
        self.design, rows = Design.learn(ModelSpec(formula, **arguments), data)
        self._fit(rows, cores)
        self.seconds = time.perf_counter() - began

    def _fit(self, rows: Rows, cores: int) -> None:
        import gpboost

        self._model = gpboost.GPModel(
            gp_coords=rows.xy,
            cov_function="exponential",
            gp_approx="vecchia",
            likelihood=_LIKELIHOODS[self.design.family],
            num_parallel_threads=cores,
        )
        self._model.fit(y=rows.y, X=rows.X, offset=rows.offset if rows.offset.any() else None)

    def _eta(self, rows: Rows) -> np.ndarray:
        found = self._model.predict(gp_coords_pred=rows.xy, X_pred=rows.X, predict_var=True, predict_response=False)
        return rows.offset + found["mu"] + np.sqrt(found["var"]) * _QUANTILES

    def predict(self, new: Any) -> pd.DataFrame:
        rows = self.design.rows(new)
        return prediction_table(eta := self._eta(rows), FAMILIES[self.design.family].link.inverse(eta), rows.index)

    def log_density(self, new: Any) -> np.ndarray:
        rows = self.design.rows(new, response=True)
        assert rows.y is not None and rows.trials is not None
        return predictive_log_density(
            FAMILIES[self.design.family].distribution(self._eta(rows), rows.trials, {}), rows.y
        )
