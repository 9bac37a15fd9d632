"""A change of variables that straightens the ridge between the bend, the field's size and the intercept.

Where the data lie mostly above the knee, they see only (1 - bend) times the field, and cannot tell the knee from the
intercept. So a trajectory holds the field divided by a gain that grows with the bend. Its intercept holds, besides,
whatever the bent field's weighted mean has beyond a plane. Any fixed ridge gives the exact posterior.
"""

from typing import NamedTuple

import numpy as np

from .._util.compiled import kernel

# Below the first the bend mixes better without a ridge. The second keeps the gain finite as the bend nears 1.
_LEAST_LEAN, _MOST_LEAN = 0.5, 0.9


class Ridge(NamedTuple):
    """The gain is (1 - `lean` x `bend`) / (1 - `lean` x the bend), and the mean is weighted by `shares`.

    The plane has the slopes `by_field` in the field at each row, `by_knee` and `by_bend`.
    """

    bend: float
    lean: float
    shares: np.ndarray
    by_field: np.ndarray
    by_knee: float
    by_bend: float

    def gain(self, bend: float) -> float:
        return (1 - self.lean * self.bend) / (1 - self.lean * bend)

    def log_gain_slope(self, bend: float) -> float:
        return self.lean / (1 - self.lean * bend)


def ridge_through(
    bend: float, weights: np.ndarray, rises: np.ndarray, sags: np.ndarray, swells: np.ndarray
) -> tuple[Ridge | None, np.ndarray]:
    """Any ridge along which the bend changes eta least, and the `sags` that are left. See `Typical` for the names."""
    shares = weights / weights.sum()
    centred = swells - shares @ swells
    slope = max((shares * centred) @ sags, 0) / (shares @ centred**2 or 1)
    lean = min(slope / (1 + slope * bend), _MOST_LEAN)
    if not lean >= _LEAST_LEAN:
        return None, sags
    left = sags - lean / (1 - lean * bend) * swells
    return Ridge(bend, lean, shares, shares * rises, shares @ (1 - rises), -shares @ left), left


@kernel
def beyond_plane(ridge: Ridge, gain: float, bend: float, totals: np.ndarray, eta: np.ndarray) -> float:
    """`totals` holds the rest of `eta`, the global term and the local term."""
    rest, broad, local, mean, plane, knee = totals[0], totals[1], totals[2], 0.0, 0.0, 0.0
    for i in range(len(eta)):
        mean += ridge.shares[i] * (eta[i] - rest[i])
        plane += ridge.by_field[i] * (broad[i] + local[i])
        knee += broad[i]
    return mean - (plane + ridge.by_knee * knee / len(eta)) / gain - ridge.by_bend * bend


@kernel
def through_ridge(
    ridge: Ridge, gain: float, by_plane: float, totals: np.ndarray, by_local: np.ndarray, by_broad: np.ndarray
) -> float:
    """Turn the gradients in the two terms into those in the terms over the gain. Returns that in the log gain."""
    broad, local, by_knee, by_log_gain = totals[1], totals[2], by_plane * ridge.by_knee / len(by_local), 0.0
    for i in range(len(by_local)):
        by_log_gain += by_broad[i] * broad[i] + by_local[i] * local[i]
        by_local[i] = gain * by_local[i] + by_plane * ridge.by_field[i]
        by_broad[i] = gain * by_broad[i] + by_plane * ridge.by_field[i] + by_knee
    return by_log_gain
