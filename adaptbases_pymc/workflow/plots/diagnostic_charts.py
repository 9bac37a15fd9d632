"""Plots for judging a fit: its residuals against the normal distribution, and its chains."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special, stats

from ..._util.convergence import effective_size
from ..._util.hints import Table
from ...errors import InputError, one_of
from ...model.posterior import Posterior
from ..predict.residuals import informative, residuals

_CHAIN_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MOST_LANES = 10


def quantiles(posterior: Posterior, new: Table | None) -> pd.DataFrame:
    """The sorted quantile residuals, where a normal sample would lie, and each one's 95% interval."""
    rows = posterior.training if new is None else posterior.design.rows(new, response=True)
    if not (counted := informative(rows)).any():
        raise InputError("The new data has no rows to compare with their predictions.")
    observed = np.sort(residuals(posterior, new=new).to_numpy()[counted])
    rank = np.arange(1, len(observed) + 1)
    place = stats.beta(rank, rank[::-1])
    expected, lower, upper = (special.ndtri(place.ppf(share)) for share in (0.5, 0.025, 0.975))
    return pd.DataFrame({"expected": expected, "observed": observed, "lower": lower, "upper": upper})


def draw_quantiles(table: pd.DataFrame, ax: Axes) -> None:
    many = len(table) > 5000
    ax.fill_between(table["expected"], table["lower"], table["upper"], color="0.87", linewidth=0, rasterized=many)
    ax.plot(table["expected"], table["observed"], ".", color=_CHAIN_COLOURS[0], markersize=4, rasterized=many)
    ax.axline((0, 0), slope=1, color="0.4", linewidth=1)
    ax.set(title="Normal QQ plot, with a pointwise 95% band", xlabel="normal quantile", ylabel="quantile residual")


def traces(posterior: Posterior, name: str | None) -> dict[str, np.ndarray]:
    """Draws, shape (chain, draw), of one coefficient or parameter, or of the ten with fewest effective draws."""
    pooled = dict(zip(posterior.names, posterior.beta.T, strict=True)) | posterior.parameters
    named = {each: values.reshape(posterior.shape) for each, values in pooled.items()}
    if name is not None:
        return {name: named[one_of("covariate", name, named)]}
    if not named:
        raise InputError("This fit has no coefficients or parameters to trace.")
    slowest = np.argsort(effective_size(np.stack(list(named.values()), axis=-1)))[:_MOST_LANES]
    return {each: values for place, (each, values) in enumerate(named.items()) if place in slowest}


def draw_traces(named: dict[str, np.ndarray], ax: Axes) -> None:
    """Several quantities share the axes, each scaled to a lane of its own."""
    for lane, values in enumerate(named.values()):
        if len(named) > 1:
            values = 0.9 * ((values - values.min()) / (np.ptp(values) or 1) - 0.5) - lane
        for chain, draws in enumerate(values):
            colour = _CHAIN_COLOURS[chain % len(_CHAIN_COLOURS)]
            ax.plot(np.arange(1, len(draws) + 1), draws, color=colour, linewidth=0.6, alpha=0.8)
    if len(named) > 1:
        ax.set_yticks(-np.arange(len(named)), list(named), parse_math=False, fontsize="small")
    else:
        ax.set_ylabel(next(iter(named)), parse_math=False)
    ax.set(title="Traces, with a colour for each chain", xlabel="draw")
    ax.margins(x=0)
