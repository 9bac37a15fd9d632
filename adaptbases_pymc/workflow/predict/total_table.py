"""The table of a total's draws, and whether a few of them decide it."""

import numpy as np
import pandas as pd

from ..._util.convergence import effective_size
from ..._util.tables import describe
from ...inputs.data.columns import listing
from ...inputs.data.doubts import doubt
from .units import rounded

# They follow the columns of earlier releases, which scripts may read by position.
LATER_COLUMNS = ["median", "cv", "log_se", "ess"]
# The share of the draws that counts as a few, and the fewest draws that can show a tail.
_FEW, _FEWEST, _MANY = 0.01, 20, 100
_NORMAL_QUARTILES, _COLUMNS_AT_ONCE = 1.349, 1000


def total_table(
    draws: np.ndarray, chains: int, labels: pd.Index, level: float, threshold: float | None
) -> pd.DataFrame:
    """`draws` has shape (draw, total), with one chain after another."""
    table = pd.DataFrame(describe(draws, level), labels)
    if threshold is not None:
        table["exceedance"] = (draws > threshold).mean(axis=0)
    parts = [draws[:, start : start + _COLUMNS_AT_ONCE] for start in range(0, len(labels), _COLUMNS_AT_ONCE)]
    return table.assign(
        median=np.median(draws, axis=0),
        cv=(table["sd"] / table["mean"].abs()).to_numpy(),
        log_se=np.log(np.where(draws > 0, draws, np.nan)).std(axis=0, ddof=min(1, len(draws) - 1)),
        ess=np.concatenate([effective_size(part.reshape(chains, -1, part.shape[1])) for part in parts]),
    )


def warn_if_shaky(draws: np.ndarray, labels: pd.Index | None = None) -> None:
    """A run stops once the bulk of its draws has settled, which says little of a total's tail under a log link."""
    if len(draws) < _FEWEST:
        return
    few, (low, median, high) = int(np.ceil(_FEW * len(draws))), np.quantile(draws, [0.25, 0.5, 0.75], axis=0)
    squares = np.sort((draws - median) ** 2, axis=0)
    sd, usual = draws.std(axis=0, ddof=1), (high - low) / _NORMAL_QUARTILES
    # Among few draws, the largest holds half of the squares by chance.
    led = (squares[-few:].sum(axis=0) > squares.sum(axis=0) / 2) & (sd > (1.5 if len(draws) >= _MANY else 3) * usual)
    if not (shaky := (led | (sd > 5 * usual)) & (sd > 1e-9 * abs(median))).any():
        return
    worst = int(np.argmax(np.where(shaky, sd / np.maximum(usual, 1e-12 * sd + np.finfo(float).tiny), 0)))
    values = draws[np.argsort(abs(draws[:, worst] - median[worst])), worst]
    rest, where = values[:-few], ""
    if len(shaky) > 1:
        where = f" in {shaky.sum():,} of {len(shaky):,} results"
        where += "" if labels is None else f", most of all for {listing([labels[worst]])}"
    decided = "mean and sd" if abs(rest.mean() - values.mean()) > 0.1 * abs(rest.mean()) else "sd"
    doubt(
        f"A few draws decide the total's {decided}{where}. Without the most extreme {few:,} of {len(draws):,}, the "
        f"mean goes from {rounded(values.mean())} to {rounded(rest.mean())} and the sd from {rounded(sd[worst])} to "
        f"{rounded(rest.std(ddof=1))}; the median is {rounded(median[worst])}. Report the median and the interval, "
        "and look for cells far from the sites or beyond the fitted covariates."
    )
