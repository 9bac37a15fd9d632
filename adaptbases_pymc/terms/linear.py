"""The formula's coefficients, with a prior that does not depend on units or on how the formula is written."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import linalg

from ..errors import InputError
from ..families.family import Tensor
from ..field.layout import Layout
from ..field.settings import Settings
from ..inputs.formula import Rows
from ..sampler.linear_block import LinearBlock
from ..sampler.sites import RowOrder
from .term import Block, Dims, Draws, Term

INTERCEPT = "Intercept"
_MOST_REGIONAL_COLUMNS, _MOST_REGIONAL_VALUES = 2000, 500_000_000
_MOST_CANCELLING = 1e5


def _whitening(columns: np.ndarray) -> np.ndarray:
    """The symmetric matrix that makes `columns` uncorrelated, with mean square 1, and changes them least."""
    # From the columns themselves: their cross products would lose the digits that raw powers of a year need.
    _, sizes, axes = linalg.svd(np.linalg.qr(columns, "r") / np.sqrt(len(columns)))
    return axes.T / sizes @ axes


def _constant_in(X: np.ndarray) -> np.ndarray:
    """The coefficients that give a column of ones, as an intercept or every level of a factor does; or else zeros."""
    size = np.sqrt((X**2).mean(axis=0))
    ones = linalg.lstsq(X / size, np.ones(len(X)))[0] / size
    return ones if np.allclose(X @ ones, 1, atol=1e-6) else 0 * ones


@dataclass(frozen=True, eq=False)
class LinearTerm(Term):
    """The term is X @ beta / unit, where beta = rescale @ beta_standard + shift, and the priors are on beta_standard.

    `constant` is the change in beta that adds 1 to every row. With `regional`, each fixed region of that layout has
    coefficients of its own. `prefix` starts the names of its variables, and of the field whose shift it reports.
    """

    prefix: str
    names: list[str]
    X: np.ndarray
    rescale: np.ndarray
    shift: np.ndarray
    constant: np.ndarray
    unit: float
    prior_mean: np.ndarray
    prior_sd: np.ndarray
    regional: Layout | None = None
    guess: np.ndarray = field(default_factory=lambda: np.zeros(()))

    @classmethod
    def learn(
        cls, prefix: str, names: list[str], X: np.ndarray, settings: Settings, unit: float, level: float
    ) -> "LinearTerm":
        """The prior centres every row on `level`, if the columns can."""
        intercept = np.array([name == INTERCEPT for name in names], bool)
        if intercept.any():
            constant = intercept.astype(float)
            spread = np.where(intercept, 1, X.std(axis=0))
            rescale = (np.eye(len(names)) - np.outer(constant, X.mean(axis=0) * ~intercept)) / spread
        else:
            constant = _constant_in(X) if names else np.empty(0)
            rescale = np.diag(1 / np.sqrt((X**2).mean(axis=0)))
        if settings.whitened and (~intercept).any():
            rescale[:, ~intercept] = rescale[:, ~intercept] @ _whitening(X @ rescale[:, ~intercept])
        parameters = [settings.priors["intercept" if is_it else "coefficients"].parameters for is_it in intercept]
        mean, sd = np.array(parameters, float).reshape(-1, 2).T.copy()
        return cls(prefix, list(names), X, unit * rescale, level * constant, constant, unit, mean, sd)

    def by_region(self, layout: Layout, rows: Rows, labels: list | None) -> "LinearTerm":
        count = layout.partition.regions
        if layout.partition.moving:
            raise InputError.of(
                '{coefficients="regional"} needs regions that stay put. Pass a column of labels as {regions=}, '
                'or {partition="clustered"}.'
            )
        if count * len(self.names) > min(_MOST_REGIONAL_COLUMNS, _MOST_REGIONAL_VALUES / len(self.X)):
            raise InputError(f"{count} regions of {len(self.names)} coefficients are too many. Use fewer of either.")
        return replace(
            self,
            names=[f"{name}[{label}]" for label in labels or range(count) for name in self.names],
            X=_regional_columns(rows, layout),
            rescale=np.kron(np.eye(count), self.rescale),
            shift=np.tile(self.shift, count),
            constant=np.tile(self.constant, count),
            prior_mean=np.tile(self.prior_mean, count),
            prior_sd=np.tile(self.prior_sd, count),
            regional=layout,
            guess=np.tile(self.guess, count) if self.guess.ndim else self.guess,
        )

    @property
    def beta(self) -> str:
        return f"{self.prefix}beta"

    @property
    def standard(self) -> str:
        return f"{self.prefix}beta_standard"

    @property
    def _field_shift(self) -> str:
        return f"{self.prefix}field_shift"

    def standardised(self) -> tuple[np.ndarray, np.ndarray]:
        """The columns that beta_standard multiplies, and the term's value where that is zero."""
        return self.X @ self.rescale / self.unit, self.X @ self.shift / self.unit

    @property
    def variables(self) -> Dims:
        return {self.standard: {f"{self.prefix}coefficient": self.names}} if self.names else {}

    @property
    def derived(self) -> Dims:
        return {self.beta: self.variables[self.standard]} if self.names else {}

    def declare(self) -> Tensor:
        columns, base = self.standardised()
        if not self.names:
            return pt.as_tensor(base)
        model, dims = pm.modelcontext(None), self.variables[self.standard]
        model.add_coords(dims)
        standard = pm.Normal(self.standard, self.prior_mean, self.prior_sd, dims=list(dims))
        beta = pm.math.dot(self.rescale, standard) + self.shift
        if self._field_shift in model:
            beta += self.unit * self.constant * model[self._field_shift]
        pm.Deterministic(self.beta, beta, dims=list(dims))
        return base + pm.math.dot(columns, standard)

    def start(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {name: self.guess + np.zeros(len(self.names)) for name in self.variables}

    def blocks(self, order: RowOrder) -> list[Block]:
        if not self.names:
            return []
        columns, base = (part[order.order] for part in self.standardised())
        X, mixing = self.X[order.order], self.rescale / self.unit
        # Raw columns, such as the powers of a year, can cancel to few digits. A factor's are worth keeping sparse.
        apart = np.count_nonzero(X) < X.size / 2 and (abs(X).max(axis=0) @ abs(mixing)).max() < _MOST_CANCELLING
        matrices = (X, mixing) if apart else (columns, None)
        return [LinearBlock([self.standard], matrices[0], self.prior_mean, self.prior_sd, base, matrices[1])]

    def derive(self, draws: Draws) -> dict[str, np.ndarray]:
        if not self.names:
            return {}
        beta = draws[self.standard] @ self.rescale.T + self.shift
        if self._field_shift in draws:
            beta += self.unit * np.outer(draws[self._field_shift], self.constant)
        return {self.beta: beta}

    def predictor(self, draws: Draws) -> Callable[[Rows], np.ndarray]:
        beta = draws[self.beta] if self.names else np.empty((1, 0))
        return lambda rows: beta @ (_regional_columns(rows, self.regional) if self.regional else rows.X).T / self.unit

    def components(self, draws: Draws) -> Callable[[Rows], dict[str, np.ndarray]]:
        """A term's columns differ only in their brackets, which hold levels and regions. Quoted names stay whole."""
        terms = np.array([re.sub(r"(`[^`]*`)|\[.*?\](?=:|\[|$)", r"\1", name) for name in self.names])
        mean = draws[self.beta].mean(axis=0) if self.names else 0
        parts = {str(term): self.predictor({self.beta: (mean * (terms == term))[None]}) for term in terms}
        return lambda rows: {term: at(rows)[0] for term, at in parts.items()}

    def slope(self, draws: Draws, name: str, xy: np.ndarray) -> np.ndarray | float:
        """Draws of the coefficient `name` at each location, or 0 if there is none."""
        if self.regional is None:
            return draws[self.beta][:, [self.names.index(name)]] if name in self.names else 0.0
        count = len(self.names) // self.regional.partition.regions
        places = [place for place in range(count) if self.names[place].startswith(f"{name}[")]
        region = self.regional.partition.fixed_region(self.regional.square.inward(xy))
        return draws[self.beta][:, region * count + places[0]] if places else 0.0


def _regional_columns(rows: Rows, layout: Layout) -> np.ndarray:
    """A row's region is its label if it has one, or else that of the nearest site."""
    region = layout.partition.fixed_region(layout.square.inward(rows.xy)) if rows.labels is None else rows.labels
    blocks = np.zeros((len(rows.X), layout.partition.regions, rows.X.shape[1]))
    blocks[np.arange(len(rows.X)), region] = rows.X
    return blocks.reshape(len(rows.X), layout.partition.regions * rows.X.shape[1])
