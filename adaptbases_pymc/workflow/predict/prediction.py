"""Predictions at new rows: summarised, drawn jointly, or scored."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from ..._util.arguments import Switch
from ..._util.hints import Client, Table
from ..._util.memory import check_draws_fit
from ..._util.tables import prediction_table
from ...errors import InputError, one_of, whole_number
from ...inputs.files import as_frame
from ...inputs.formula import Rows
from ...model.posterior import Posterior
from ...model.scores import predictive_log_density
from .finite import refuse_overflow


def predict(
    posterior: Posterior,
    new: Table | None = None,
    *,
    level: float = 0.95,
    groups: bool = True,
    extrapolation: bool = False,
    cores: int | None = None,
    client: Client = None,
) -> pd.DataFrame:
    """The expected response and the linear predictor at each row of `new`, or of the fitted data.

    Columns: mean, sd, lower and upper, and the same with the prefix `eta_`. The offset is included. For
    binomial data the expected response is the probability of one trial. `groups=False` leaves out the
    effects of groups such as `(1 | boat)`, here and in `draws`, `total`, `exceedance` and `export`.

    `extrapolation` adds a column of that name, here and in `export`: 0 where every covariate is within its fitted
    range, and otherwise how far the farthest lies beyond it, in widths of that range.
    """
    Switch("extrapolation").check("extrapolation", extrapolation)
    new = None if new is None else as_frame(new)
    rows = posterior.rows(new, groups)
    columns = prediction_table(np.empty((2, 0)), np.empty((2, 0)), pd.RangeIndex(0), level).columns
    table = np.empty((len(rows.index), len(columns)))
    for chosen, part in posterior.over_chunks(partial(_summarise, level), rows, cores, client):
        table[chosen] = part
    refuse_overflow(table[:, :2], rows.index)
    found = pd.DataFrame(table, index=rows.index, columns=columns)
    if extrapolation:
        found["extrapolation"] = 0.0 if new is None else posterior.design.extrapolation(new, groups)
    return found


def draws(
    posterior: Posterior, new: Table | None = None, kind: str = "eta", *, seed: int | None = None, groups: bool = True
) -> xr.DataArray:
    """Joint draws, dimensions (chain, draw, row), of "eta", of the "mean", or of a new "response".

    Responses are drawn with `seed`, which by default is the fit's own.
    """
    one_of("kind", kind, ("eta", "mean", "response"))
    rows = posterior.rows(new, groups)
    if kind == "response" and rows.trials is None:
        raise InputError(f"Binomial responses need the column {posterior.design.trials!r}. Add it to the new data.")
    rng = np.random.default_rng(posterior.plan["seed"] if seed is None else whole_number("seed", seed, 0))
    check_draws_fit(posterior.count, len(rows.index))
    out = np.empty((posterior.count, len(rows.index)))
    for chosen in posterior.field.chunks(rows.xy):
        if kind == "response":
            out[:, chosen] = posterior.response_distribution(rows, chosen).draw(rng)
        else:
            eta = posterior.eta(rows, chosen)
            out[:, chosen] = eta if kind == "eta" else posterior.mean(eta)
    if kind == "mean":
        refuse_overflow(out.T, rows.index)
    coords = {
        "chain": range(posterior.shape[0]),
        "draw": range(posterior.shape[1]),
        "row": rows.index.to_flat_index().to_numpy(),
    }
    return xr.DataArray(out.reshape(*posterior.shape, len(rows.index)), coords, ("chain", "draw", "row"), kind)


def log_density(posterior: Posterior, new: Table) -> np.ndarray:
    rows = posterior.design.rows(new, response=True)
    assert rows.y is not None
    out = np.empty(len(rows.y))
    for chosen in posterior.field.chunks(rows.xy):
        out[chosen] = predictive_log_density(posterior.response_distribution(rows, chosen), rows.y[chosen])
    return out


@np.errstate(over="ignore", invalid="ignore")
def _summarise(level: float, posterior: Posterior, rows: Rows, chosen: np.ndarray) -> np.ndarray:
    eta = posterior.eta(rows, chosen)
    return prediction_table(eta, posterior.mean(eta), pd.RangeIndex(len(chosen)), level).to_numpy()
