"""The hierarchical model behind `fit`: a family, and for each of its predictors a list of terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import sparse

from ..errors import InputError
from ..families import Family
from ..families.family import Tensor
from ..families.links import IDENTITY, LOG
from ..field.priors import Prior
from ..inputs.formula import Rows
from ..pymc import distributions
from ..terms import Draws, FieldTerm, LinearTerm, Term
from ..terms.term import Dims


class Aggregation(NamedTuple):
    """Responses that add up places: their means are the observation `matrix` times the means at the places."""

    matrix: sparse.csr_array
    y: np.ndarray
    trials: np.ndarray
    weights: np.ndarray

    def declare(self, eta: Tensor, log_link: bool) -> Tensor:
        """eta for each response."""
        entries = self.matrix.tocoo()
        means = (pt.exp(eta) if log_link else eta)[pt.as_tensor(entries.col)] * entries.data
        sums = pt.inc_subtensor(pt.zeros(len(self.y))[pt.as_tensor(entries.row)], means)
        return pt.log(sums) if log_link else sums


@dataclass(frozen=True, eq=False)
class Part:
    """One predictor, eta = offset + eta_unit * (the sum of the terms), and the responses that it explains.

    `prefix` starts the names of its variables. Without an `aggregation`, each of `rows` is a place and a response.
    """

    prefix: str
    family: Family
    rows: Rows
    field: FieldTerm
    linear: LinearTerm
    others: tuple[Term, ...] = ()
    aggregation: Aggregation | None = None

    def __post_init__(self) -> None:
        if self.aggregation and self.family.link not in (LOG, IDENTITY):
            raise InputError(f"Places can be added up only under a log or identity link, not {self.family.link.name}.")

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.field, self.linear, *self.others

    @property
    def observations(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Responses, trials and weights."""
        rows = self.aggregation or self.rows
        assert rows.y is not None and rows.trials is not None
        return rows.y, rows.trials, rows.weights

    @property
    def priors(self) -> dict[str, Prior]:
        """Those of the family's parameters, by variable."""
        return {
            self.prefix + each.name: self.field.layout.settings.priors[each.name] for each in self.family.parameters
        }

    def parameters_in(self, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The family's parameters, by the names that it knows."""
        return {each.name: values[self.prefix + each.name] for each in self.family.parameters}

    def starting_parameters(self) -> dict[str, np.ndarray]:
        wishes = (each.start for each in self.family.parameters)
        return {
            name: np.asarray(prior.start(wish)) for (name, prior), wish in zip(self.priors.items(), wishes, strict=True)
        }

    def declare_eta(self, declared: Mapping[Term, Tensor]) -> Tensor:
        """For each response, from the terms' values in a PyMC model."""
        unit, total = self.family.eta_unit, pt.add(*(declared[term] for term in self.terms))
        eta = self.rows.offset + (total if unit == 1 else unit * total)
        return self.aggregation.declare(eta, self.family.link is LOG) if self.aggregation else eta

    def declare_response(self, eta: Tensor, further: Mapping[str, Tensor]) -> None:
        """Add the parameters and the response to the current model. One variable holds all predictors' likelihoods."""
        (y, trials, weights), start = self.observations, self.starting_parameters()
        parameters = {name: distributions.positive(name, prior, start[name]) for name, prior in self.priors.items()}
        given = self.parameters_in(parameters) | dict(further)
        observed = self.family.observe(f"{self.prefix}response", eta, trials, given, y)
        if (weights != 1).any():
            pm.Potential(f"{self.prefix}weighting", (weights - 1) * pm.logp(observed, y))

    def parameters(self, draws: Draws) -> dict[str, np.ndarray]:
        """Its rows of `Fit.parameters`."""
        found = {self.prefix + name: values for name, values in self.family.reported(self.parameters_in(draws)).items()}
        for term in (*self.others, self.field):
            found |= term.parameters(draws, self.family.eta_unit)
        return found


@dataclass(frozen=True, eq=False)
class Regression:
    """The parts share their training rows. The first is the mean, and the rest are its family's `predictors`.

    Parts that hold the same term share it.
    """

    parts: tuple[Part, ...]

    @property
    def terms(self) -> list[Term]:
        return list(dict.fromkeys(term for part in self.parts for term in part.terms))

    @property
    def variables(self) -> Dims:
        """The free random variables."""
        dims: Dims = {name: {} for part in self.parts for name in part.priors}
        return {name: each for term in self.terms for name, each in term.variables.items()} | dims

    @property
    def dims(self) -> Dims:
        """Of everything that a draw keeps."""
        return self.variables | {name: each for term in self.terms for name, each in term.derived.items()}

    def model(self) -> pm.Model:
        with pm.Model(model=None) as model:
            declared = {term: term.declare() for term in self.terms}
            eta, *further = (part.declare_eta(declared) for part in self.parts)
            self.parts[0].declare_response(eta, dict(zip(self.parts[0].family.predictors, further, strict=True)))
        return model

    def start(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        found = [*(term.start(rng) for term in self.terms), *(part.starting_parameters() for part in self.parts)]
        return {name: value for each in found for name, value in each.items()}

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: array for term in self.terms for name, array in term.arrays().items()}
