"""A term's normal coefficients in each draw, as leave-one-out needs them in order to integrate a row's own out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..field.bend import Bend
from ..field.draws import FieldDraws
from ..field.time_draws import TimeDraws


class NormalPrior(NamedTuple):
    """Of some coefficients given all the others: the log density's slope, shape (draw, coefficient), and the entries
    of the precision matrix, shape (draw, entry), which lie at the places `first` and `second`.
    """

    slope: np.ndarray
    entries: np.ndarray
    first: np.ndarray
    second: np.ndarray

    @classmethod
    def independent(cls, values: np.ndarray, sd: np.ndarray) -> "NormalPrior":
        precision, places = np.broadcast_to(sd**-2.0, values.shape), np.arange(values.shape[1])
        return cls(-values * precision, precision, places, places)


class Bending(NamedTuple):
    """The bend, with a column of draws, and the height above the knee at given training rows, shape (draw, row)."""

    bend: Bend
    height: Callable[[np.ndarray], np.ndarray]


class Latent(NamedTuple):
    """`basis` has shape (training row, coefficient). `prior` takes the coefficients' places, in order."""

    basis: sparse.csr_array
    prior: Callable[[np.ndarray], NormalPrior]
    bending: Bending | None = None


def global_levels(field: FieldDraws, xy: np.ndarray) -> Latent | None:
    """Those of a field at its training locations."""
    layout, values = field.layout, field.values
    if not layout.levels.depth:
        return None
    basis, keys = layout.levels.matrix(layout.square.inward(xy))
    sampled = np.flatnonzero((places := layout.levels.find(keys)) >= 0)

    def prior(chosen: np.ndarray) -> NormalPrior:
        sd = field.prior_sd(keys[sampled[chosen]])
        return NormalPrior.independent(values["gamma"][:, places[sampled[chosen]]], sd)

    if not layout.settings.bend:
        return Latent(basis[:, sampled], prior)
    unbent = field.without("bend", "shift")
    bend = Bending(field.bend, lambda rows: unbent.at(xy[rows]) - values["knee"][:, None])
    return Latent(basis[:, sampled], prior, bend)


def levels_in_time(field: TimeDraws, xy: np.ndarray, times: np.ndarray) -> Latent:
    return Latent(field.layout.sampled_basis(xy, times)[0], lambda chosen: NormalPrior(*field.prior(chosen)))
