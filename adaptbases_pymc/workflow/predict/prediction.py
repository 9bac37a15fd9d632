"""Predictions at new rows: summarised, drawn jointly, compared with a threshold, or scored."""

from functools import partial
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..._util.arguments import Switch
from ..._util.hints import Client, Table
from ..._util.memory import check_draws_fit
from ..._util.tables import check_level, prediction_table
from ...errors import InputError, one_of
from ...families import Family
from ...inputs.data.columns import name_rows
from ...inputs.files import as_frame
from ...inputs.formula import Rows
from ...model.posterior import Posterior
from ...model.scores import predictive_log_density
from .residuals import generator

# Up to here, the squares of a million draws add up to a number.
LARGEST = 1e150
LARGEST_IN_RASTERS = float(np.finfo(np.float32).max)


class Wanted(NamedTuple):
    """What is asked of each row or cell. Tables, maps and tiles all get it from one pass over the draws."""

    level: float = 0.95
    threshold: float | None = None
    scale: str = "mean"
    groups: bool = True
    extrapolation: bool = False

    def check(self, family: Family) -> None:
        """Before the long part."""
        check_level(self.level)
        Switch("extrapolation").check("extrapolation", self.extrapolation)
        if self.threshold is not None:
            check_threshold(family, self.threshold, self.scale)

    @property
    def names(self) -> list[str]:
        names = prediction_table(np.empty((2, 0)), np.empty((2, 0)), pd.RangeIndex(0)).columns
        return [*names, *["exceedance"] * (self.threshold is not None), *["extrapolation"] * self.extrapolation]

    @np.errstate(over="ignore", invalid="ignore")
    def of_chunk(self, posterior: Posterior, rows: Rows, chosen: np.ndarray) -> np.ndarray:
        """All but the extrapolation, which is measured on the table."""
        mean = posterior.mean(eta := posterior.eta(rows, chosen))
        table = prediction_table(eta, mean, pd.RangeIndex(len(chosen)), self.level)
        if self.threshold is not None:
            table["exceedance"] = ((eta if self.scale == "eta" else mean) > self.threshold).mean(axis=0)
        return table.to_numpy()

    def table(
        self, posterior: Posterior, new: Table | None, cores: int | None = None, client: Client = None
    ) -> pd.DataFrame:
        self.check(posterior.family)
        rows = posterior.rows(new := None if new is None else as_frame(new), self.groups)
        values = np.zeros((len(rows.index), len(self.names)))
        for chosen, part in posterior.over_chunks(self.of_chunk, rows, cores, client):
            values[chosen, : part.shape[1]] = part
        refuse_overflow(values[:, :2], rows.index)
        if self.extrapolation and new is not None:
            values[:, -1] = posterior.design.extrapolation(new, self.groups)
        return pd.DataFrame(values, rows.index, self.names)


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
    return Wanted(level, groups=groups, extrapolation=extrapolation).table(posterior, new, cores, client)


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
    rng = generator(posterior, seed)
    check_draws_fit(posterior.count, len(rows.index))
    out = np.empty((posterior.count, len(rows.index)))
    for chosen in posterior.field.chunks(rows.xy):
        if kind == "response":
            out[:, chosen] = posterior.response_distribution(rows, chosen).draw(rng)
        else:
            eta = posterior.eta(rows, chosen)
            with np.errstate(over="ignore"):  # refused below, with the rows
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


def exceedance(
    posterior: Posterior,
    new: Table | None,
    threshold: float,
    *,
    scale: str = "mean",
    groups: bool = True,
    cores: int | None = None,
    client: Client = None,
) -> pd.Series:
    """For each row of `new`, the probability that the "mean", or "eta", is above `threshold`."""
    check_threshold(posterior.family, threshold, scale)
    rows = posterior.rows(new, groups)
    shares = np.empty(len(rows.index))
    for chosen, part in posterior.over_chunks(partial(_share_above, float(threshold), scale), rows, cores, client):
        shares[chosen] = part
    return pd.Series(shares, rows.index, name="exceedance")


def check_finite(threshold: float) -> None:
    if isinstance(threshold, bool) or not isinstance(threshold, Real) or not np.isfinite(float(threshold)):
        raise InputError(f"threshold must be a finite number, not {threshold!r}.")


def check_threshold(family: Family, threshold: float, scale: str) -> None:
    one_of("scale", scale, ("mean", "eta"))
    check_finite(threshold)
    least, most = family.link.inverse(np.array([-np.inf, np.inf]))
    if scale == "mean" and not least <= threshold <= most:
        raise InputError.of(
            "{threshold=} is outside the range of a {} mean, {:g} to {:g}. Give it on that scale, or pass "
            '{scale="eta"}.',
            *(family.name, least, most),
            threshold=threshold,
        )


def _share_above(threshold: float, scale: str, posterior: Posterior, rows: Rows, chosen: np.ndarray) -> np.ndarray:
    eta = posterior.eta(rows, chosen)
    return ((eta if scale == "eta" else posterior.mean(eta)) > threshold).mean(axis=0)


def refuse_overflow(values: np.ndarray, index: pd.Index | None = None, largest: float = LARGEST) -> None:
    """An overflow is never a number in a table or a map. `values` has a row for each label in `index`."""
    if not values.size or -largest <= values.min() <= values.max() <= largest:
        return
    where = "" if index is None else f" in {name_rows(index, ~(abs(values).max(axis=1) <= largest))}"
    raise InputError(
        f"The expected response is too large to compute{where}: in some draws it is infinite, or over {largest:.0e}. "
        "Check the units of the covariates and the offset there. If they are right, the model runs wild away from "
        "its data: see its checks, and try a family with more dispersion or a simpler formula."
    )
