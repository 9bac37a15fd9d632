"""Leave-one-out cross-validation by importance sampling, through ArviZ."""

import warnings
from typing import NamedTuple

import arviz
import numpy as np
import xarray as xr
from scipy import special

from ..._util.threads import one_blas_thread
from ...errors import DataWarning, InputError, Message
from ...inputs.data.columns import name_rows
from ...model.mixing import mixing_of
from ...model.posterior import Posterior
from ...pymc.versions import inference_data
from ..predict.residuals import informative
from .own_effects import integrate_out

# ArviZ holds several copies of the log likelihood.
_MOST_VALUES = 200_000_000
_FEWEST_DRAWS = 50
_TIE_BREAK = 1e-10
HIGH_K, _LEAST_EFFECTIVE_SHARE = 0.7, 0.1


class Pointwise(NamedTuple):
    """ArviZ's estimate, under names that do not depend on its version. `rows` are positions in the fitted data."""

    elpd: float
    se: float
    p: float
    each: np.ndarray
    pareto_k: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, found: "arviz.ELPDData") -> "Pointwise":
        names = ("elpd_loo", "p_loo", "loo_i") if hasattr(found, "elpd_loo") else ("elpd", "p", "elpd_i")
        elpd, p, each = (getattr(found, name) for name in names)
        return cls(float(elpd), float(found.se), float(p), *map(np.asarray, (each, found.pareto_k, each["row"])))


class Likelihood(NamedTuple):
    """Of each row that counts in the fit. `draws` has the row's own effect integrated out, as leave-one-out needs.
    `fitted` is the plain log predictive density, which has seen the row.
    """

    draws: xr.Dataset
    fitted: np.ndarray

    @property
    def values(self) -> np.ndarray:
        """Shape (draw, row)."""
        return np.concatenate(self.draws["response"].to_numpy())


def log_likelihood(result: Posterior, remedy: str) -> Likelihood:
    """`remedy` is advised if there are too many values to hold."""
    rows, count = result.training, result.count
    assert rows.y is not None
    if count * len(rows.y) > _MOST_VALUES:
        raise InputError(
            f"LOO would hold {count:,} draws of {len(rows.y):,} rows, over its limit of {_MOST_VALUES:,} "
            "values. " + remedy
        )
    values, fitted = np.empty((count, len(rows.y))), np.empty(len(rows.y))
    for chosen in result.field.chunks(rows.xy):
        each = result.response_distribution(rows, chosen).log_density(rows.y[chosen])
        values[:, chosen] = each = rows.weights[chosen] * each
        fitted[chosen] = special.logsumexp(each, axis=0) - np.log(count)
    with one_blas_thread():
        integrate_out(result, values)
    counted = np.flatnonzero(informative(rows))
    if len(counted) < len(rows.y):
        values = values[:, counted]
    # A row of which every draw is certain has tied weights: ArviZ 1 raises, and ArviZ 0 calls the row unreliable.
    values -= np.linspace(0, _TIE_BREAK, count)[:, None]
    posterior = result.groups["posterior"]
    draws = xr.Dataset(
        {"response": (("chain", "draw", "row"), values.reshape(*result.shape, -1))},
        {"chain": posterior["chain"], "draw": posterior["draw"], "row": counted},
    )
    return Likelihood(draws, fitted[counted])


def loo(result: Posterior) -> tuple["arviz.ELPDData", np.ndarray]:
    """ArviZ's estimate, and whether each row's part of it is unreliable."""
    if (count := result.count) < _FEWEST_DRAWS:
        raise InputError(f"LOO needs at least {_FEWEST_DRAWS} draws, not {count}. Fit again with more.")
    likelihood = log_likelihood(result, Message("Use {cross_validate()}, or fit with fewer draws and more sweeps."))
    groups = {"posterior": result.groups["posterior"], "log_likelihood": likelihood.draws}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Estimated shape parameter")  # the callers name the rows that matter
        found = arviz.loo(inference_data(groups), pointwise=True, reff=efficiency(result))
    each = Pointwise.of(found)
    # ArviZ would not count the parameters that were integrated out.
    setattr(found, "p_loo" if hasattr(found, "p_loo") else "p", float(likelihood.fitted.sum() - each.elpd))
    # Pareto k judges the shape of the weights' tail. It is often high by chance where all weights are nearly equal.
    high = np.flatnonzero(~(each.pareto_k <= HIGH_K))
    weights = special.softmax(-likelihood.values[:, high], axis=0)
    unreliable = np.zeros(len(each.each), bool)
    unreliable[high] = ~(1 / (weights**2).sum(axis=0) >= _LEAST_EFFECTIVE_SHARE * count)
    return found, unreliable


def warn_of_unreliable(result: Posterior, unreliable: np.ndarray) -> None:
    if unreliable.any():
        rows = name_rows(result.training.index[informative(result.training)], unreliable)
        message = (
            f"Leave-one-out is unreliable (Pareto k above {HIGH_K}) for {rows}. Such rows sway the fit, and it "
            "flatters them. " + Message("Look at their values, and confirm a close ranking with {cross_validate()}.")
        )
        warnings.warn(message, DataWarning, stacklevel=3)


def efficiency(result: Posterior) -> float:
    """The map's. ArviZ would take it from every variable, the unidentified labels of knots included."""
    return float(np.clip(np.nan_to_num(np.median(mixing_of(result).map.ess) / result.count, nan=1), 0.01, 1))
