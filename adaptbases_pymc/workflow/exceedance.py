"""The probability that each cell lies above a threshold."""

from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..data import Rows
from ..errors import InputError, one_of
from ..families import FAMILIES
from ..fitting import Result


def exceedance(
    result: Result,
    new: Any,
    threshold: Any,
    *,
    scale: str = "mean",
    cores: int | None = None,
    client: Any = None,
) -> pd.Series:
    cut = _on_link_scale(result.design.family, threshold, one_of("scale", scale, ("mean", "eta")))
    rows = result.training if new is None else result.design.rows(new)
    shares = np.empty(len(rows.index))
    for chosen, part in result.over_chunks(partial(_share_above, cut), rows, cores, client):
        shares[chosen] = part
    return pd.Series(shares, rows.index, name="exceedance")


def _on_link_scale(family: str, threshold: Any, scale: str) -> float:
    if isinstance(threshold, bool) or not isinstance(threshold, Real) or not np.isfinite(float(threshold)):
        raise InputError(f"threshold must be a finite number, not {threshold!r}.")
    if scale == "eta":
        return float(threshold)
    with np.errstate(all="ignore"):
        cut = float(FAMILIES[family].link(np.asarray(threshold, float)))
        least, most = FAMILIES[family].inverse_link(np.array([-np.inf, np.inf]))
    if np.isnan(cut):
        raise InputError(
            f"threshold={threshold} is outside the range of a {family} mean, {least:g} to {most:g}. Give it "
            'on that scale, or pass scale="eta".'
        )
    return cut


def _share_above(cut: float, result: Result, rows: Rows, chosen: np.ndarray) -> np.ndarray:
    return (result.eta(rows, chosen) > cut).mean(axis=0)
