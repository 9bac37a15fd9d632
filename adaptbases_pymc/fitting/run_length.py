"""How long a fit runs when the user does not say: until it has mixed, within a limit."""

import numpy as np

from ..model.regression import Regression
from .mixing import mixing
from .result import Result

CHAINS, TUNE = 2, 150
_FIRST_DRAWS, _MOST_DRAWS = 400, 2000
_MOST_STORED_COEFFICIENTS = 400_000_000
# The map is judged at a sample of points, so its figures leave a margin.
_LEAST_ESS = {"coefficient_ess": 400, "map_ess": 450}
_MOST_R_HAT = {"coefficient_r_hat": 1.01, "map_r_hat": 1.04}
# Where a cliff and the coarse levels can explain the same feature, their scales mix slowly long after the map has
# settled. They alone do not hold a fit up beyond this many draws.
_LEAST_SCALE_ESS, _MOST_DRAWS_FOR_SCALES = 100, 900


def draw_range(regression: Regression, chains: int) -> tuple[int, int]:
    """The fewest and the most draws that a chain keeps."""
    room = _MOST_STORED_COEFFICIENTS // (chains * max(1, len(regression.layout.levels.keys)))
    return _FIRST_DRAWS, int(np.clip(room, _FIRST_DRAWS, _MOST_DRAWS))


def draws_needed(result: Result) -> int:
    """The draws that a chain has, if they are enough, and otherwise a guess at how many would be."""
    found, draws = mixing(result), result.shape[1]
    shortfalls = [least / found[name] for name, least in _LEAST_ESS.items()]
    shortfalls += [(found[name] - 1) / (most - 1) for name, most in _MOST_R_HAT.items()]
    if draws < _MOST_DRAWS_FOR_SCALES:
        shortfalls.append(_LEAST_SCALE_ESS / found["scale_ess"])
    shortfall = np.nan_to_num(shortfalls, nan=np.inf).max()
    # The estimates are noisy, so the run grows by steps and is judged again.
    return draws if shortfall <= 1 else int(draws * min(1.1 * shortfall, 1.25))
