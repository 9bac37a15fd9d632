"""What every peer's fit shares: the tables, draws and scores that follow from draws of eta."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from adaptbases_pymc._util.tables import prediction_table
from adaptbases_pymc.errors import InputError, one_of, whole_number
from adaptbases_pymc.families import FAMILIES, Distribution, Family
from adaptbases_pymc.inputs.formula import Design, Rows
from adaptbases_pymc.model.scores import predictive_log_density

# Rows handled at once, which bounds the memory that a large grid needs.
_BLOCK = 10_000


def refuse_others(peer: str, others: dict[str, Any]) -> None:
    """Refuse the arguments of `ab.fit` that mean nothing to a peer. Their defaults ask for nothing."""
    asked = [
        name
        for name, value in others.items()
        if not (name == "regions" and value is None) and not (name == "preset" and value == "default")
    ]
    if asked:
        raise InputError(f"{peer} has no use for {', '.join(f'{name}=' for name in asked)}. Leave it out.")


def outcomes(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """The response and trials, which rows read with their response always have."""
    return cast(np.ndarray, rows.y), cast(np.ndarray, rows.trials)


def generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(None if seed is None else whole_number("seed", seed, 0))


@dataclass(frozen=True)
class Square:
    """Centres coordinates and makes their longer side 1, so that results do not depend on units."""

    centre: np.ndarray
    side: float

    @classmethod
    def around(cls, xy: np.ndarray) -> "Square":
        return cls((xy.min(axis=0) + xy.max(axis=0)) / 2, float(np.ptp(xy, axis=0).max()))

    def place(self, xy: np.ndarray) -> np.ndarray:
        return (xy - self.centre) / self.side


@dataclass(eq=False, repr=False)
class PeerFit(ABC):
    """A fit made in R, with the methods of the fit that `ab.fit` returns."""

    design: Design
    seconds: float
    _seed: int
    _square: Square
    _beta: np.ndarray  # (chain, draw, coefficient), the draws that predictions use
    _dispersion: np.ndarray | None  # (chain, draw), as in `Family.distribution`

    @abstractmethod
    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """A row a coefficient: mean, sd, lower, upper, ess, r_hat."""

    @abstractmethod
    def _field(self, xy: np.ndarray, seed: int) -> np.ndarray:
        """Draws of the spatial term, shape (chain * draw, row), at coordinates placed in the square."""

    def _eta(self, rows: Rows, block: slice) -> np.ndarray:
        beta = self._beta.reshape(self._beta.shape[0] * self._beta.shape[1], -1)
        eta = beta @ rows.X[block].T + rows.offset[block]
        if eta.size:
            seed = (self._seed + block.start) % (2**31 - 1)
            eta += self._field(self._square.place(rows.xy[block]), seed)
        return eta

    @property
    def _family(self) -> Family:
        return FAMILIES[self.design.family]

    def _distribution(self, eta: np.ndarray, trials: np.ndarray) -> Distribution:
        parameters = {} if self._dispersion is None else {"dispersion": self._dispersion.reshape(-1, 1)}
        return self._family.distribution(eta, trials, parameters)

    def predict(self, new: Any, level: float = 0.95) -> pd.DataFrame:
        """The expected response and the linear predictor at the rows of `new`, with intervals."""
        rows = self.design.rows(new)
        return pd.concat(
            prediction_table(eta := self._eta(rows, block), self._family.link.inverse(eta), rows.index[block], level)
            for block in _blocks(rows)
        )

    def draws(self, new: Any, kind: str = "eta") -> xr.DataArray:
        """Draws of "eta", the "mean" or a new "response", with dimensions (chain, draw, row)."""
        one_of("kind", kind, ("eta", "mean", "response"))
        rows = self.design.rows(new)
        if kind == "response" and rows.trials is None:
            raise InputError(f"Drawing responses needs the trials. Add the column {self.design.trials!r}.")
        values = np.hstack([self._eta(rows, block) for block in _blocks(rows)])
        if kind == "mean":
            values = self._family.link.inverse(values)
        elif kind == "response" and rows.trials is not None:
            values = self._distribution(values, rows.trials).draw(np.random.default_rng(self._seed))
        chains, draws = self._beta.shape[:2]
        return xr.DataArray(
            values.reshape(chains, draws, len(rows.index)),
            {"chain": np.arange(chains), "draw": np.arange(draws), "row": rows.index.to_numpy()},
            ("chain", "draw", "row"),
            name=kind,
        )

    def log_density(self, new: Any) -> np.ndarray:
        """The log posterior predictive density of each row's response."""
        rows = self.design.rows(new, response=True)
        y, trials = outcomes(rows)
        return np.concatenate(
            [
                predictive_log_density(self._distribution(self._eta(rows, block), trials[block]), y[block])
                for block in _blocks(rows)
            ]
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.design.family}, {self.seconds:.1f} s>\n{self.summary().round(3)}"


def _blocks(rows: Rows) -> list[slice]:
    return [slice(start, start + _BLOCK) for start in range(0, max(len(rows.index), 1), _BLOCK)]
