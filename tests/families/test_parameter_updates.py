"""Given eta, each two-parameter family's updates must have the posterior that quadrature gives."""

import numpy as np
import pandas as pd
import pytest
from proofs import assert_agrees
from scipy import special

from adaptbases_pymc.families import FAMILIES, family_for
from adaptbases_pymc.families.compiled_likelihood import FamilyLikelihood
from adaptbases_pymc.field.priors import POSITIVE, Prior
from adaptbases_pymc.pymc import family_parameters
from adaptbases_pymc.pymc.family_parameters import FamilyParameters

ROWS = 150
PAIRED = [name for name in FAMILIES if len(family_for(name).parameters) == 2]


def compare(name, draws=2500):
    family, rng = family_for(name), np.random.default_rng(3)
    eta, ones = rng.normal(2, 1, ROWS), np.ones(ROWS)
    point = {each.name: np.asarray(each.start) for each in family.parameters}
    y = (
        family.distribution(eta[None], ones, {key: value[None, None] for key, value in point.items()}).draw(rng)[0]
        * 1.0
    )
    priors = {each.name: Prior.parse(each.name, each.prior, POSITIVE) for each in family.parameters}
    likelihood = FamilyLikelihood(family, y, ones, ones)

    def log_likelihood(values):
        likelihood.condition(values)
        return likelihood.whole_log_density(eta)

    updates, logs = FamilyParameters(priors), []
    for number, step in enumerate(updates.steps):
        step.rng = np.random.default_rng(number)
    for iteration in range(100 + draws):
        for step in updates.steps:
            step.tune = iteration < 100
        point = updates.update(point, log_likelihood)
        logs.append(np.log(list(point.values())))
    logs = np.array(logs[100:])

    middle, spread, axes = logs.mean(axis=0), logs.std(axis=0), []
    for centre, sd, prior in zip(middle, spread, priors.values(), strict=True):
        *_, lower, upper = prior.log_form()
        edges = np.linspace(max(centre - 8 * sd, lower), min(centre + 8 * sd, upper), 71)
        axes.append((edges[1:] + edges[:-1]) / 2)
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    values = {key: np.exp(column)[:, None] for key, column in zip(priors, grid.T, strict=True)}
    density = family.distribution(np.tile(eta, (len(grid), 1)), ones, values).log_density(y).sum(axis=1)
    for u, prior in zip(grid.T, priors.values(), strict=True):
        a, b, c, q, *_ = prior.log_form()
        density += a * u - b * np.exp(c * u) - q * u * u

    def moments(points):
        first, second = ((points - middle) / spread).T
        return pd.DataFrame({"a": first, "b": second, "aa": first**2, "bb": second**2, "ab": first * second})

    assert_agrees(moments(logs), special.softmax(density) @ moments(grid))
    return updates.steps[0].acceptance


def test_the_families_with_two_parameters_are_found():
    assert {"tweedie", "student_t", "zero_inflated_negative_binomial"} <= set(PAIRED)


@pytest.mark.parametrize("name", PAIRED)
@pytest.mark.parametrize("share", [0.0, 1.0], ids=["slices", "overrelaxed"])
def test_updates_match_quadrature(name, share, monkeypatch):
    # A few slices stay, since overrelaxation is slow to change the distance from the mode.
    monkeypatch.setattr(family_parameters, "_OVERRELAXED_SHARE", 0.8 * share)
    monkeypatch.setattr(family_parameters, "_LEAST_ACCEPTANCE", 0.0)
    monkeypatch.setattr(family_parameters, "_TIGHT", 0.0)
    assert compare(name) > 0


def test_the_proof_catches_a_partner_that_is_not_carried(monkeypatch):
    change = FamilyParameters._change

    def uncarried(self, log_density):
        found = change(self, log_density)
        root = np.linalg.inv(
            np.linalg.cholesky(self.steps[0].precision + 1e-3 * np.eye(2) * (1 + self.steps[0].tune * 1e6))
        ).T
        return found - [found[1] * root[0, 1] / root[1, 1], 0]

    monkeypatch.setattr(family_parameters, "_OVERRELAXED_SHARE", 0.0)
    monkeypatch.setattr(FamilyParameters, "_change", uncarried)
    with pytest.raises(AssertionError, match="from the exact answer"):
        compare("tweedie")
