"""What users hold: a fit, with the workflow's calls as its methods."""

from functools import wraps
from typing import Any

import pandas as pd
import xarray as xr

from . import fitting
from .fitting import Result, storage


class Fit:
    """A fitted spatial regression, from `fit` or `load`."""

    def __init__(self, result: Result) -> None:
        self._result = result

    def __repr__(self) -> str:
        design, (chains, draws) = self.design, self._result.shape
        return f"<Fit {design.formula!r}: {design.family}, {len(self.data):,} rows, {chains} chains of {draws} draws>"

    @property
    def design(self) -> Any:
        """The frozen formula, levels and projection."""
        return self._result.design

    @property
    def data(self) -> pd.DataFrame:
        """The rows and columns that were fitted."""
        return self._result.data

    @property
    def seconds(self) -> float:
        """How long the fit took."""
        return self._result.seconds

    @property
    def idata(self) -> Any:
        """The draws, as the installed ArviZ reads them."""
        return self._result.idata

    @property
    def model(self) -> Any:
        """The PyMC model that was sampled."""
        return self._result.model

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each coefficient, on the data's scale: mean, sd, lower, upper, ess and r_hat."""
        return self._result.summary(level)

    def predict(
        self, new: Any = None, *, level: float = 0.95, cores: int | None = None, client: Any = None
    ) -> pd.DataFrame:
        """The expected response and the linear predictor at each row of `new`, or of the fitted data.

        Columns: mean, sd, lower and upper, and the same with the prefix `eta_`. The offset is included. For
        binomial data the expected response is the probability of one trial.
        """
        return self._result.predict(new, level=level, cores=cores, client=client)

    def draws(self, new: Any = None, kind: str = "eta", *, seed: int | None = None) -> xr.DataArray:
        """Joint draws, dimensions (chain, draw, row), of "eta", of the "mean", or of a new "response".

        Responses are drawn with `seed`, which by default is the fit's own.
        """
        return self._result.draws(new, kind, seed=seed)

    def log_density(self, new: Any) -> Any:
        """The log posterior predictive density of each row's response."""
        return self._result.log_density(new)

    def save(self, path: Any) -> None:
        """Write one netCDF file. An existing file is replaced only once the new one is whole."""
        storage.save(self._result, path)


@wraps(fitting.fit, assigned=("__doc__",))
def fit(*arguments: Any, **options: Any) -> Fit:
    return Fit(fitting.fit(*arguments, **options))


def load(path: Any) -> Fit:
    """Open a saved fit. No code in the file is run."""
    return Fit(fitting.load(path))
