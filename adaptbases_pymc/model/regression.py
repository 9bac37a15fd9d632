"""The hierarchical model behind `fit`, and the step methods that sample it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
from pymc.step_methods.compound import CompoundStep

from ..layout import Layout
from ..sampler.likelihood import CompiledLikelihood
from ..sampler.sweep import starting_state
from ..sampler.target import Target
from ..sampler.values import values_of
from . import distributions
from .dispersion import DispersionSlice
from .field import Field, declare_field
from .reference import reference_steps
from .step import AdaptiveStep, one_blas_thread
from .versions import start_chain

FIELD = "field"
_START_DISPERSION = 0.4


@dataclass(frozen=True, eq=False)
class Regression:
    """eta = offset + X @ beta + unit * field, where beta = rescale @ beta_standard + shift.

    The priors are on beta_standard. `unit` is 1 but for Gaussian data, where it is the response's spread, in
    which the field and the dispersion are measured.
    """

    family: str
    layout: Layout
    xy: np.ndarray
    X: np.ndarray
    y: np.ndarray
    trials: np.ndarray
    weights: np.ndarray
    offset: np.ndarray
    names: list[str]
    rescale: np.ndarray
    shift: np.ndarray
    unit: float
    prior_mean: np.ndarray
    prior_sd: np.ndarray

    @property
    def dispersed(self) -> bool:
        row_term = self.family == "poisson" and self.layout.settings.row_term
        return row_term or self.family in ("negative_binomial", "gaussian")

    @property
    def field(self) -> Field:
        return Field(FIELD, self.layout)

    def standardised(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """X, the offset and y as the sampler sees them."""
        return (
            self.X @ self.rescale / self.unit,
            (self.offset + self.X @ self.shift) / self.unit,
            self.y / self.unit,
        )

    def model(self) -> pm.Model:
        with pm.Model(model=None, coords={"coefficient": self.names}) as model:
            eta = self.offset + self.unit * declare_field(FIELD, self.layout, self.xy)
            if self.names:
                standard = pm.Normal("beta_standard", self.prior_mean, self.prior_sd, dims="coefficient")
                eta += pm.math.dot(
                    self.X,
                    pm.Deterministic("beta", pm.math.dot(self.rescale, standard) + self.shift, dims="coefficient"),
                )
            observed = self._observe(eta)
            if (self.weights != 1).any():
                pm.Potential("weighting", (self.weights - 1) * pm.logp(observed, self.y))
        return model

    def _observe(self, eta: Any) -> Any:
        if self.family == "bernoulli":
            return pm.Bernoulli("response", logit_p=eta, observed=self.y.astype(int))
        if self.family == "binomial":
            return pm.Binomial("response", self.trials.astype(int), logit_p=eta, observed=self.y.astype(int))
        if not self.dispersed:
            return pm.Poisson("response", pm.math.exp(eta), observed=self.y.astype(int))
        prior = self.layout.settings.priors["dispersion"]
        dispersion = distributions.positive("dispersion", prior, np.asarray(prior.start(_START_DISPERSION)))
        if self.family == "gaussian":
            return pm.Normal("response", eta, self.unit * dispersion, observed=self.y)
        return pm.NegativeBinomial("response", pm.math.exp(eta), dispersion**-2, observed=self.y.astype(int))

    def start(self, beta_standard: np.ndarray, rng: np.random.Generator) -> dict[str, np.ndarray]:
        values = values_of(starting_state(self.layout, beta_standard, rng), rng)
        point = {name: values[role] for role, name in self.field.names.items()}
        if self.names:
            point["beta_standard"] = beta_standard
        if self.dispersed:
            point["dispersion"] = np.asarray(self.layout.settings.priors["dispersion"].start(_START_DISPERSION))
        return point


class _FamilyConditional:
    """A `Conditional` with the family's compiled likelihood, in place of one built from the graph."""

    def __init__(self, regression: Regression) -> None:
        X, offset, y = regression.standardised()
        self.field, self.coefficients = regression.field, ["beta_standard"] if regression.names else []
        self.target = target = Target(regression.layout, regression.xy, X, offset)
        target.beta_mean, target.beta_sd = regression.prior_mean, regression.prior_sd
        y, trials, weights = (column[target.order] for column in (y, regression.trials, regression.weights))
        self.likelihood = CompiledLikelihood(regression.family, y, trials, weights, target.blocks)
        self.likelihood.each = target.each

    def condition(self, point: dict) -> None:
        if "dispersion" in point:
            self.likelihood.set_dispersion(float(point["dispersion"]))


class Stepper:
    """The step methods of one regression. A chain can be put down and taken up again, in any process."""

    def __init__(self, regression: Regression, sampler: str, sweeps: int) -> None:
        model = regression.model()
        self._sweeps = sweeps
        self._conditional = self._dispersion = None
        if sampler == "reference":
            self.steps = self._main = reference_steps(regression.field, regression.xy, model)
        else:
            self._conditional = conditional = _FamilyConditional(regression)
            variables = [model[name] for name in (*regression.field.names.values(), *conditional.coefficients)]
            self._main = AdaptiveStep(variables, model=model, sweeps=sweeps, conditionals=[conditional])
            if regression.dispersed:
                self._dispersion = DispersionSlice(
                    conditional.likelihood, regression.layout.settings.priors["dispersion"]
                )
            self.steps = CompoundStep([self._main, self._dispersion.step] if self._dispersion else [self._main])
        self._untuned = self.steps.sampling_state

    def begin(self, rng: np.random.Generator, tune: int, draws: int) -> None:
        """Start a chain. Nothing that an earlier chain taught the steps carries over."""
        self.steps.sampling_state = self._untuned
        start_chain(self.steps, rng, tune, draws)

    def use_threads(self, threads: int) -> None:
        if self._conditional:
            self._conditional.target.use_threads(threads)

    def step(self, point: dict) -> tuple[dict, dict[str, float]]:
        for _ in range(1 if self._conditional else self._sweeps):
            point, statistics = self._main.step(point)
        if self._dispersion:
            with one_blas_thread():
                point["dispersion"] = self._dispersion.update(point["dispersion"], self._main.eta)
        return point, {name: value for part in statistics for name, value in part.items() if name.startswith(FIELD)}
