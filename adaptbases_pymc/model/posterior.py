"""A fit's draws, and the linear predictors, means and distributions that are pure functions of them."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from .._util.hints import Client, InferenceData
from .._util.noise import SEED, joined_keys
from .._util.parallel import pool, usable_cores
from .._util.threads import one_blas_thread
from ..errors import InputError
from ..families import Distribution, Family
from ..field.square import location_keys
from ..inputs.formula import Design, Rows
from ..pymc.versions import inference_data
from .arviz_groups import joined
from .assembly import restore
from .regression import Regression

T = TypeVar("T")
ALL = slice(None)
# Below this many chunks, starting workers costs more than it saves.
_CHUNKS_PER_WORKER = 8


class Posterior:
    """`design.spec` is the model, and `plan` the arguments of `fit` that decided the draws. `groups` are ArviZ's."""

    def __init__(
        self,
        design: Design,
        data: pd.DataFrame,
        plan: dict[str, Any],
        groups: dict[str, xr.Dataset],
        seconds: float,
        regression: Regression | None = None,
    ) -> None:
        self.design, self.data, self.plan, self.groups, self.seconds = design, data, plan, groups, seconds
        if regression is None:
            arrays = {str(name): array.to_numpy() for name, array in groups["constant_data"].items()}
            regression = restore(design, design.training_rows(data), arrays, design.spec.coefficients == "regional")
        self.regression, self.training, posterior = regression, regression.parts[0].rows, groups["posterior"]
        self.shape = posterior.sizes["chain"], posterior.sizes["draw"]
        self.count = self.shape[0] * self.shape[1]
        # By variable, with the chains joined.
        self.pooled = {str(name): joined(values.to_numpy()) for name, values in posterior.items()}
        if SEED in groups["sample_stats"]:
            self.pooled[SEED] = joined(groups["sample_stats"][SEED].to_numpy()).astype(np.int64)
        self.field = regression.parts[0].field.field_draws(self.pooled)
        self._terms = [[term.predictor(self.pooled) for term in part.terms] for part in regression.parts]
        # What is slow to work out from the draws, for whoever has done so.
        self.cache: dict[str, Any] = {}
        # `fit` answers Ctrl-C by returning the draws that it has.
        self.interrupted = False

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), (self.design, self.data, self.plan, self.groups, self.seconds)

    @cached_property
    def idata(self) -> InferenceData:
        return inference_data(self.groups)

    @cached_property
    def model(self) -> pm.Model:
        return self.regression.model()

    @property
    def family(self) -> Family:
        return self.regression.parts[0].family

    @cached_property
    def names(self) -> list[str]:
        """Of the coefficients."""
        return [part.prefix + name for part in self.regression.parts for name in part.linear.names]

    @cached_property
    def beta(self) -> np.ndarray:
        found = [self.pooled[part.linear.beta] for part in self.regression.parts if part.linear.names]
        return np.hstack([np.empty((self.count, 0)), *found])

    @cached_property
    def parameters(self) -> dict[str, np.ndarray]:
        """Draws of each reported quantity that is not a coefficient."""
        return {name: draws for part in self.regression.parts for name, draws in part.parameters(self.pooled).items()}

    def _family_parameters(self, draws: np.ndarray | slice = ALL) -> dict[str, np.ndarray]:
        return {
            name: values[draws, None] for name, values in self.regression.parts[0].parameters_in(self.pooled).items()
        }

    def rows(self, new: object, groups: bool = True) -> Rows:
        """Those of `new`, or the fitted ones. Without `groups` they are of the population."""
        if not isinstance(groups, bool | np.bool_):
            raise InputError.of("groups must be {True} or {False}, not {!r}.", groups)
        if new is None:
            return self.training if groups else self.training.without_groups()
        return self.design.rows(new, groups=groups)

    def part_etas(self, rows: Rows, chosen: np.ndarray) -> list[np.ndarray]:
        """Each part's eta without the row-level term at one chunk of rows, shape (draw, row)."""
        rows = rows.take(chosen)
        views = [rows, *(rows.of_predictor(name, each.response) for name, each in self.family.predictors.items())]
        with one_blas_thread():
            return [
                view.offset + part.family.eta_unit * sum(term(view) for term in terms)
                for part, terms, view in zip(self.regression.parts, self._terms, views, strict=True)
            ]

    def _given(
        self, rows: Rows, chosen: np.ndarray, draws: np.ndarray | slice = ALL
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The first part's eta, and the rest of what the family needs."""
        eta, *further = (each[draws] for each in self.part_etas(rows, chosen))
        return eta, self._family_parameters(draws) | dict(zip(self.family.predictors, further, strict=True))

    def structured_eta(self, rows: Rows, chosen: np.ndarray) -> np.ndarray:
        """eta without the row-level term at one chunk of rows, shape (draw, row)."""
        return self.family.reported_eta(*self._given(rows, chosen))

    def eta(self, rows: Rows, chosen: np.ndarray) -> np.ndarray:
        """eta at one chunk of rows. The row-level term is drawn from its prior, keyed by draw, place and time."""
        return self.structured_eta(rows, chosen) + self.row_effects(rows, chosen)

    def row_effects(self, rows: Rows, chosen: np.ndarray) -> np.ndarray | float:
        keys = location_keys(self.field.layout.square.inward(rows.xy[chosen]))
        if rows.time is not None:
            keys = joined_keys(keys, (rows.time[chosen] + 0.0).view(np.int64))
        return self.family.row_term(keys, self._family_parameters(), self.pooled.get(SEED))

    def mean(self, eta: np.ndarray) -> np.ndarray:
        """The expected response, for eta of shape (draw, row)."""
        return self.family.mean(eta, self._family_parameters())

    def over_chunks(
        self, function: Callable[..., T], rows: Rows, cores: int | None = None, client: Client = None
    ) -> Iterator[tuple[np.ndarray, T]]:
        """Row numbers, and `function(self, rows, row numbers)`, for each chunk. `function` must pickle."""
        chunks = list(self.field.chunks(rows.xy))
        workers = max(1, min(usable_cores(cores), len(chunks) // _CHUNKS_PER_WORKER))
        with pool((self, rows), workers, client) as tasks:
            yield from zip(chunks, tasks.map(partial(_on_chunk, function), chunks), strict=True)

    def response_distribution(self, rows: Rows, chosen: np.ndarray, draws: np.ndarray | slice = ALL) -> Distribution:
        """That of each (draw, row), with the row-level term integrated out."""
        assert rows.trials is not None
        eta, parameters = self._given(rows, chosen, draws)
        return self.family.distribution(eta, rows.trials[chosen], parameters)


def _on_chunk(function: Callable[..., T], shared: tuple[Posterior, Rows], chosen: np.ndarray) -> T:
    return function(*shared, chosen)
