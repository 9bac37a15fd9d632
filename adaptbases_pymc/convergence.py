"""Bulk effective sample size and rank-normalised split R-hat, for many quantities at once."""

import numpy as np
import xarray as xr

# ArviZ's own limit: below it the statistics are undefined.
_FEWEST_DRAWS = 4


def _diagnose(name: str, draws: np.ndarray) -> np.ndarray:
    if draws.shape[1] < _FEWEST_DRAWS or draws.shape[2] == 0:
        return np.full(draws.shape[2], np.nan)
    import arviz  # slow to import, and prediction does not need it

    values = xr.Dataset({"value": (("chain", "draw", "column"), np.asarray(draws, float))})
    with np.errstate(invalid="ignore", divide="ignore"):
        return getattr(arviz, name)(values)["value"].to_numpy()


def effective_size(draws: np.ndarray) -> np.ndarray:
    """One value for each column of `draws`, shape (chain, draw, column)."""
    return _diagnose("ess", draws)


def r_hat(draws: np.ndarray) -> np.ndarray:
    """One value for each column of `draws`, shape (chain, draw, column). A lone chain is cut in two."""
    if len(draws) == 1:
        half = draws.shape[1] // 2
        draws = np.stack([draws[0, :half], draws[0, half : 2 * half]])
    return _diagnose("rhat", draws)
