"""Leave-one-out cross-validation by importance sampling, through ArviZ."""

from typing import NamedTuple

import arviz
import numpy as np
import xarray as xr

from ..errors import InputError
from ..posterior import Posterior
from ..pymc.versions import inference_data
from .residuals import informative

# ArviZ holds several copies of the log likelihood.
_MOST_VALUES = 200_000_000
_FEWEST_DRAWS = 50
_TIE_BREAK = 1e-10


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


def log_likelihood(result: Posterior, remedy: str) -> xr.Dataset:
    """Of each row that counts in the fit. `remedy` is advised if there are too many values to hold."""
    rows, count = result.training, result.count
    assert rows.y is not None
    if count * len(rows.y) > _MOST_VALUES:
        raise InputError(
            f"LOO would hold {count:,} draws of {len(rows.y):,} rows, over its limit of {_MOST_VALUES:,} "
            f"values. {remedy}"
        )
    values = np.empty((count, len(rows.y)))
    for chosen in result.field.chunks(rows.xy):
        each = result.response_distribution(rows, chosen).log_density(rows.y[chosen])
        values[:, chosen] = rows.weights[chosen] * each
    counted = np.flatnonzero(informative(rows))
    if len(counted) < len(rows.y):
        values = values[:, counted]
    # A row of which every draw is certain has tied weights: ArviZ 1 raises, and ArviZ 0 calls the row unreliable.
    values -= np.linspace(0, _TIE_BREAK, count)[:, None]
    posterior = result.groups["posterior"]
    return xr.Dataset(
        {"response": (("chain", "draw", "row"), values.reshape(*result.shape, -1))},
        {"chain": posterior["chain"], "draw": posterior["draw"], "row": counted},
    )


def loo(result: Posterior) -> "arviz.ELPDData":
    if (count := result.count) < _FEWEST_DRAWS:
        raise InputError(f"LOO needs at least {_FEWEST_DRAWS} draws, not {count}. Fit again with more.")
    likelihood = log_likelihood(result, "Use cross_validate, or fit with fewer draws and more sweeps.")
    groups = {"posterior": result.groups["posterior"], "log_likelihood": likelihood}
    return arviz.loo(inference_data(groups), pointwise=True, reff=efficiency(result))


def efficiency(result: Posterior) -> float:
    """The map's. ArviZ would take it from every variable, the unidentified labels of knots included."""
    return float(np.clip(np.nan_to_num(np.median(result.mixing.map.ess) / result.count, nan=1), 0.01, 1))
