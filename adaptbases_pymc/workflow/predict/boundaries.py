"""Where the field steps: at cliffs, or at the edges of regions. Points are in the working square."""

import numpy as np
import pandas as pd

from ..._util.hints import Table
from ...errors import InputError
from ...field.cliffs import distance_to
from ...field.draws import FieldDraws
from ...field.square import SIDE, nearest
from ...model.posterior import Posterior
from ..outputs import Output
from .residuals import spread_draws

_DRAWS, _CHUNK = 400, 2000
# A step counts within this distance, if it is at least this high on the link's scale.
_REACH, _LEAST_STEP = 0.02 * SIDE, 0.3


def can_step(posterior: Posterior) -> bool:
    return bool(posterior.field.layout.settings.cliffs or posterior.field.layout.partition.regions)


@Output("boundaries", "give the probability that the field steps at each row", "--out boundaries.csv", per="row")
def boundaries(posterior: Posterior, new: Table | None = None) -> pd.Series:
    """For each row of `new`, which needs only the coordinates, the probability that the field steps there.

    A step is a cliff, or an edge between regions, that passes within 2% of the map's longer side and is at least
    0.3 high on the link's scale. For a Gaussian response that is 0.3 of its standard deviation. `new` is by
    default the fitted data.
    """
    index, xy = (posterior.training.index, posterior.training.xy) if new is None else posterior.design.places(new)
    return pd.Series(step_probability(posterior, xy), index, name="boundary")


def step_probability(posterior: Posterior, xy: np.ndarray) -> np.ndarray:
    """At planar points, the share of draws in which a step of any of the predictors passes near."""
    if not can_step(posterior):
        raise InputError.of(
            "This fit has no regions and no cliffs, and so no boundaries. Fit again with {cliffs=True}."
        )
    draws, out = spread_draws(posterior, _DRAWS), np.empty(len(xy))
    fields = [part.field.field_draws(posterior.pooled).take(draws) for part in posterior.regression.parts]
    steps = _at_cliffs if posterior.field.layout.settings.cliffs else _at_edges
    for start in range(0, len(xy), _CHUNK):
        points = posterior.field.layout.square.inward(xy[start : start + _CHUNK])
        out[start : start + _CHUNK] = np.any([steps(field, points) for field in fields], axis=0).mean(axis=0)
    return out


def _at_cliffs(field: FieldDraws, xy: np.ndarray) -> np.ndarray:
    values, near = field.values, np.zeros((field.count, len(xy)), bool)
    in_use = np.arange(values["cliff_height"].shape[1]) < values["n_cliffs"][:, None]
    for draw, k in np.argwhere(in_use & (abs(values["cliff_height"]) >= _LEAST_STEP)):
        path = values["cliff_path"][draw, k, : values["cliff_segments"][draw, k] + 1]
        near[draw] |= distance_to(xy, np.array(path, float)) < _REACH
    return near


def _at_edges(field: FieldDraws, xy: np.ndarray) -> np.ndarray:
    partition = field.layout.partition
    about = (xy + _REACH * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])[:, None]).reshape(-1, 2)
    owners = [nearest(about, each) for each in field.centres] if partition.moving else [partition.fixed_region(about)]
    crossed = np.ptp(np.reshape(owners, (-1, 4, len(xy))), axis=1) > 0
    return crossed & (np.ptp(field.regions_at(about).reshape(-1, 4, len(xy)), axis=1) >= _LEAST_STEP)
