"""mgcv with a smooth of the coordinates, behind the arguments of `ab.fit`."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from adaptbases_pymc._util.tables import coefficient_table
from adaptbases_pymc.errors import InputError, one_of, whole_number
from adaptbases_pymc.families import FAMILIES
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec

from . import session
from .peer import PeerFit, Square, generator, outcomes, refuse_others

# For each smooth, the default and the least number of basis functions.
_SIZES = {"thin_plate": (300, 4), "adaptive": (196, 36)}
# The adaptive penalty varies over a grid of this many smoothing parameters a side.
_PENALTY_SIDE = 3
# Those that mgcv.R knows.
_FAMILIES = ("bernoulli", "binomial", "poisson", "negative_binomial", "gaussian")


@dataclass(eq=False, repr=False)
class MgcvFit(PeerFit):
    """`term` is the smooth as R saw it. If `edf` comes near its number of basis functions, raise `k`."""

    term: str
    edf: float
    _estimate: np.ndarray
    _standard_error: np.ndarray
    _smooth: Any
    _smooth_draws: np.ndarray  # (chain * draw, basis function)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row a coefficient, exact under the Gaussian posterior. No chain is run: ess and r_hat are NaN."""
        table = coefficient_table(self._beta[:1, :2], self.design.names, level)
        reach = stats.norm.ppf((1 + level) / 2) * self._standard_error
        return table.assign(
            mean=self._estimate,
            sd=self._standard_error,
            lower=self._estimate - reach,
            upper=self._estimate + reach,
        )

    def predict(self, new: Any, level: float = 0.95) -> pd.DataFrame:
        """As for `ab.fit`, but `mean` is mgcv's own prediction: the inverse link of its estimate."""
        # Where counts are all zero the Gaussian posterior of eta is very wide, and the average of
        # exp(eta) over it would be a wild prediction that mgcv never makes.
        table = super().predict(new, level)
        return table.assign(mean=FAMILIES[self.design.family].link.inverse(table["eta_mean"].to_numpy()))

    def _field(self, xy: np.ndarray, seed: int) -> np.ndarray:
        session.require("mgcv")
        return self._smooth_draws @ session.call("mgcv", "smooth_basis", smooth=self._smooth, xy=xy).T


def mgcv(
    formula: str,
    data: Any,
    *,
    coords: Any = None,
    family: str,
    offset: str | None = None,
    trials: str | None = None,
    weights: str | None = None,
    crs: Any = None,
    missing: str = "error",
    draws: int = 2000,
    tune: int = 0,
    chains: int = 1,
    cores: int = 1,
    seed: int | None = None,
    progressbar: bool = False,
    smooth: str = "thin_plate",
    k: int | None = None,
    **others: Any,
) -> MgcvFit:
    """Fit `bam`, or `gam` for the adaptive smooth. Arguments up to `progressbar` are those of `ab.fit`.

    Parameters
    ----------
    draws, chains
        The shape of the sample taken from the Gaussian posterior. There is no warm-up, so `tune` must be 0.
    smooth
        "thin_plate", or "adaptive" for `bs = "ad"`, whose smoothness varies over the map.
    k
        The number of basis functions, rounded down to a square for the adaptive smooth. By default 300
        (adaptive: 196), or a quarter of the distinct locations if that is fewer.
    """
    refuse_others("mgcv", others)
    if tune:
        raise InputError("mgcv runs no chain, so it has no warm-up. Leave tune= out.")
    one_of("family", family, _FAMILIES)
    one_of("smooth", smooth, _SIZES)
    draws, chains = whole_number("draws", draws, 2), whole_number("chains", chains, 1)
    cores, rng = whole_number("cores", cores, 1), generator(seed)
    design, rows = Design.learn(
        ModelSpec(
            formula,
            coords=coords,
            family=family,
            offset=offset,
            trials=trials,
            weights=weights,
            crs=crs,
            missing=missing,
        ),
        data,
    )
    p = rows.X.shape[1]
    term = _term(smooth, k, sites=len(np.unique(rows.xy, axis=0)), spare_rows=len(rows.index) - p)
    square = Square.around(rows.xy)
    y, attempts = outcomes(rows)

    session.require("mgcv")
    began = time.perf_counter()
    result = session.call(
        "mgcv",
        "fit_model",
        seed=session.draw_seed(rng),
        response=y / np.maximum(attempts, 1),
        X=rows.X,
        xy=square.place(rows.xy),
        offset=rows.offset,
        weights=rows.weights * attempts,
        family=family,
        smooth=term,
        adaptive=smooth == "adaptive",
        threads=cores,
        verbose=bool(progressbar),
    )
    sample = _gaussian_sample(result["coefficients"], result["covariance"], chains * draws, rng)
    dispersion = result["dispersion"]
    return MgcvFit(
        design=design,
        seconds=time.perf_counter() - began,
        term=term,
        edf=float(result["edf"][0]),
        _seed=session.draw_seed(rng),
        _square=square,
        _beta=sample[:, :p].reshape(chains, draws, p),
        _dispersion=None if dispersion is None else np.full((chains, draws), dispersion[0]),
        _estimate=result["coefficients"][:p],
        _standard_error=np.sqrt(np.diag(result["covariance"])[:p]),
        _smooth=result["smooth"],
        _smooth_draws=sample[:, p:],
    )


def _term(smooth: str, k: int | None, sites: int, spare_rows: int) -> str:
    usual, least = _SIZES[smooth]
    size = max(least, min(usual, sites // 4)) if k is None else whole_number("k", k, least)
    if size > min(sites, spare_rows):
        raise InputError(
            f"mgcv cannot fit {size} basis functions to {sites:,} distinct locations and {spare_rows:,} rows "
            f"beyond the coefficients. Use more data, or a smaller k (this smooth needs {least})."
        )
    if smooth == "adaptive":
        return f's(x, y, bs = "ad", k = {int(size**0.5)}, m = {_PENALTY_SIDE})'
    return f"s(x, y, k = {size})"


def _gaussian_sample(mean: np.ndarray, covariance: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """Draws in mirrored pairs, so that their mean is mgcv's estimate, free of Monte Carlo error."""
    # Scaled to a correlation first, because covariates come in any units.
    sd = np.sqrt(np.diag(covariance))
    sd = np.where(sd > 0, sd, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(sd, sd))
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T * sd
    half = rng.standard_normal(((size + 1) // 2, len(mean))) @ root
    return mean + np.vstack([half, -half])[:size]
