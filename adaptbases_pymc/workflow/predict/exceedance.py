"""The probability that each cell lies above a threshold."""

from functools import partial
from numbers import Real

import numpy as np
import pandas as pd

from ..._util.hints import Client, Table
from ...errors import InputError, one_of
from ...families import Family
from ...inputs.formula import Rows
from ...model.posterior import Posterior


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
