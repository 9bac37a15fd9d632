"""The hierarchical model behind `fit`: a family, and for each of its predictors a list of terms."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ..families import Family
from ..families.family import PRESENCE, Tensor
from ..field.priors import Prior
from ..inputs.formula import Rows
from ..pymc import distributions
from ..terms import Draws, FieldTerm, LinearTerm, Term
from ..terms.term import Dims


@dataclass(frozen=True, eq=False)
class Part:
    """One predictor, eta = offset + eta_unit * (the sum of the terms), and the responses that it explains.

    `prefix` starts the names of its variables.
    """

    prefix: str
    family: Family
    rows: Rows
    field: FieldTerm
    linear: LinearTerm
    others: tuple[Term, ...] = ()

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.field, self.linear, *self.others

    @property
    def observations(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Responses, trials and weights."""
        assert self.rows.y is not None and self.rows.trials is not None
        return self.rows.y, self.rows.trials, self.rows.weights

    @property
    def priors(self) -> dict[str, Prior]:
        """Those of the family's parameters, by variable."""
        return {
            self.prefix + each.name: self.field.layout.settings.priors[each.name] for each in self.family.parameters
        }

    def parameters_in(self, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The family's parameters, by the names that it knows."""
        return {each.name: values[self.prefix + each.name] for each in self.family.parameters}

    def _starting_parameters(self) -> dict[str, np.ndarray]:
        wishes = (each.start for each in self.family.parameters)
        return {
            name: np.asarray(prior.start(wish)) for (name, prior), wish in zip(self.priors.items(), wishes, strict=True)
        }

    def start(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {
            name: value for term in self.terms for name, value in term.start(rng).items()
        } | self._starting_parameters()

    def declare_eta(self) -> Tensor:
        """Add the terms to the current PyMC model."""
        unit, total = self.family.eta_unit, pt.add(*(term.declare() for term in self.terms))
        return self.rows.offset + (total if unit == 1 else unit * total)

    def declare(self, presence: "Part | None" = None) -> None:
        """Add the terms, the parameters and the response. With `presence`, one variable holds both likelihoods."""
        eta, (y, trials, weights) = self.declare_eta(), self.observations
        start = self._starting_parameters()
        parameters = {name: distributions.positive(name, prior, start[name]) for name, prior in self.priors.items()}
        given = self.parameters_in(parameters) | ({PRESENCE: presence.declare_eta()} if presence else {})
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
    """The parts share their training rows. The first has no prefix, and any second is its family's `presence`."""

    parts: tuple[Part, ...]

    @property
    def terms(self) -> list[Term]:
        return [term for part in self.parts for term in part.terms]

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
            self.parts[0].declare(*self.parts[1:])
        return model

    def start(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {name: value for part in self.parts for name, value in part.start(rng).items()}

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: array for term in self.terms for name, array in term.arrays().items()}
