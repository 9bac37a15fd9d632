"""A fitted model. Everything that it predicts is a pure function of its draws."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..data import Design, Rows
from ..errors import InputError, one_of, whole_number
from ..families import FAMILIES
from ..field_draws import FieldDraws
from ..geometry import noise
from ..geometry.square import location_keys
from ..memory import check_draws_fit
from ..model.regression import FIELD, Regression
from ..model.step import one_blas_thread
from ..model.versions import inference_data
from ..parallel import pool, usable_cores
from ..scores import predictive_log_density
from ..tables import coefficient_table, prediction_table
from .specification import regional_columns, regions_of, specify

# Below this many chunks, starting workers costs more than it saves.
_CHUNKS_PER_WORKER = 8


class Result:
    """`arguments` repeats the fit: `fit(design.formula, data, **arguments)`. `groups` are ArviZ's.

    Users see it through `api.Fit`, which documents the methods that they share.
    """

    def __init__(
        self,
        design: Design,
        data: pd.DataFrame,
        arguments: dict[str, Any],
        groups: dict[str, xr.Dataset],
        seconds: float,
    ) -> None:
        self.design, self.data, self.arguments, self.groups, self.seconds = (
            design,
            data,
            arguments,
            groups,
            seconds,
        )
        posterior = groups["posterior"]
        self.shape = posterior.sizes["chain"], posterior.sizes["draw"]
        self.field = FieldDraws.read(FIELD, posterior, groups["constant_data"])
        # Filled in by `mixing.mixing`, which is too slow to repeat.
        self.mixing: dict[str, float] | None = None
        # `fit` answers Ctrl-C by returning the draws that it has.
        self.interrupted = False

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), (self.design, self.data, self.arguments, self.groups, self.seconds)

    @cached_property
    def idata(self) -> Any:
        return inference_data(self.groups)

    @cached_property
    def model(self) -> Any:
        return self.regression.model()

    @cached_property
    def training(self) -> Rows:
        return self.design.rows(self.data, response=True)

    @cached_property
    def regression(self) -> Regression:
        return specify(self.design, self.training, self.field.layout, self.arguments["coefficients"] == "regional")

    def pooled(self, name: str) -> np.ndarray:
        """A variable's draws, with the chains joined."""
        values = self.groups["posterior"][name].to_numpy()
        return values.reshape(self.field.count, *values.shape[2:])

    @cached_property
    def dispersion(self) -> np.ndarray | None:
        """Draws of the dispersion in the response's units, as `Family.distribution` takes it."""
        return self.regression.unit * self.pooled("dispersion") if self.regression.dispersed else None

    @cached_property
    def beta(self) -> np.ndarray:
        return self.pooled("beta") if self.regression.names else np.empty((self.field.count, 0))

    @property
    def has_row_term(self) -> bool:
        return self.design.family == "poisson" and self.regression.dispersed

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        return coefficient_table(self.beta.reshape(*self.shape, self.beta.shape[1]), self.regression.names, level)

    def structured_eta(self, rows: Rows, chosen: np.ndarray) -> np.ndarray:
        """eta without the row-level term at one chunk of rows, shape (draw, row)."""
        rows, layout = _subset(rows, chosen), self.field.layout
        X = rows.X
        if self.arguments["coefficients"] == "regional":
            X = regional_columns(X, regions_of(rows, layout), layout.partition.regions)
        with one_blas_thread():
            return rows.offset + self.beta @ X.T + self.regression.unit * self.field.at(rows.xy, rows.labels)

    def eta(self, rows: Rows, chosen: np.ndarray) -> np.ndarray:
        """eta at one chunk of rows. The row-level term is drawn from its prior, keyed by draw and location."""
        eta = self.structured_eta(rows, chosen)
        if self.has_row_term:
            keys = location_keys(self.field.layout.square.inward(rows.xy[chosen]))
            shapes = self.pooled("dispersion") ** -2.0
            eta += noise.log_gammas(keys, shapes.view(np.int64), shapes).T
        return eta

    def over_chunks(
        self, function: Callable, rows: Rows, cores: int | None = None, client: Any = None
    ) -> Iterator[tuple[np.ndarray, Any]]:
        """Row numbers, and `function(self, rows, row numbers)`, for each chunk. `function` must pickle."""
        chunks = list(self.field.chunks(rows.xy))
        workers = max(1, min(usable_cores(cores), len(chunks) // _CHUNKS_PER_WORKER))
        with pool((self, rows), workers, client) as tasks:
            yield from zip(chunks, tasks.map(partial(_on_chunk, function), chunks), strict=True)

    def predict(
        self, new: Any = None, *, level: float = 0.95, cores: int | None = None, client: Any = None
    ) -> pd.DataFrame:
        rows = self.training if new is None else self.design.rows(new)
        columns = prediction_table(np.empty((2, 0)), self.design.family, pd.RangeIndex(0), level).columns
        table = np.empty((len(rows.index), len(columns)))
        for chosen, part in self.over_chunks(partial(_summarise, level), rows, cores, client):
            table[chosen] = part
        return pd.DataFrame(table, index=rows.index, columns=columns)

    def draws(self, new: Any = None, kind: str = "eta", *, seed: int | None = None) -> xr.DataArray:
        one_of("kind", kind, ("eta", "mean", "response"))
        rows = self.training if new is None else self.design.rows(new)
        if kind == "response" and rows.trials is None:
            raise InputError(f"Binomial responses need the column {self.design.trials!r}. Add it to the new data.")
        family = FAMILIES[self.design.family]
        rng = np.random.default_rng(self.arguments["seed"] if seed is None else whole_number("seed", seed, 0))
        check_draws_fit(self.field.count, len(rows.index))
        out = np.empty((self.field.count, len(rows.index)))
        for chosen in self.field.chunks(rows.xy):
            if kind == "response":
                out[:, chosen] = self.response_distribution(rows, chosen).rvs(random_state=rng)
            else:
                eta = self.eta(rows, chosen)
                out[:, chosen] = eta if kind == "eta" else family.inverse_link(eta)
        coords = {
            "chain": range(self.shape[0]),
            "draw": range(self.shape[1]),
            "row": rows.index.to_flat_index().to_numpy(),
        }
        return xr.DataArray(out.reshape(*self.shape, len(rows.index)), coords, ("chain", "draw", "row"), kind)

    def response_distribution(self, rows: Rows, chosen: np.ndarray) -> Any:
        """The frozen SciPy distribution of each (draw, row), with the row-level term integrated out."""
        family = FAMILIES[self.design.family]
        trials = None if rows.trials is None else rows.trials[chosen]
        dispersion = None if self.dispersion is None else self.dispersion[:, None]
        return family.distribution(family.inverse_link(self.structured_eta(rows, chosen)), trials, dispersion)

    def log_density(self, new: Any) -> np.ndarray:
        rows = self.design.rows(new, response=True)
        assert rows.y is not None and rows.trials is not None
        out = np.empty(len(rows.y))
        for chosen in self.field.chunks(rows.xy):
            observed = rows.y[chosen], rows.trials[chosen], self.dispersion
            out[chosen] = predictive_log_density(self.structured_eta(rows, chosen), self.design.family, *observed)
        return out


def _subset(rows: Rows, chosen: np.ndarray) -> Rows:
    return replace(rows, **{name: values[chosen] for name, values in vars(rows).items() if values is not None})


def _on_chunk(function: Callable, shared: tuple[Result, Rows], chosen: np.ndarray) -> Any:
    return function(*shared, chosen)


def _summarise(level: float, result: Result, rows: Rows, chosen: np.ndarray) -> np.ndarray:
    return prediction_table(
        result.eta(rows, chosen), result.design.family, pd.RangeIndex(len(chosen)), level
    ).to_numpy()
