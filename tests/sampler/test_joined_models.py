"""Terms in time beside the bend, terms that predictors share, and rows that add up places, against exact answers.

The exact posterior is the PyMC model's prior, weighted by a likelihood that is written out here.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytensor
import pytest
from proofs import FREE, assert_agrees, dense_eta, dense_field, dense_levels, prior_draws, run_chain
from scipy import linalg, sparse, special, stats

from adaptbases_pymc.errors import InputError
from adaptbases_pymc.field.settings import settings_for
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec
from adaptbases_pymc.model.assembly import prepare, prior_roles
from adaptbases_pymc.model.regression import Aggregation, Regression
from adaptbases_pymc.running.stepper import Stepper
from adaptbases_pymc.sampler import coarse_scales, time_process

ROWS, YEARS, PRIOR_DRAWS = 9, np.array([2000, 2001, 2003]), 4000
AMOUNTS = np.array([0, 0.6, 0, 1.4, 2.2, 0, 3.1, 0.9, 2.5])


def regression_of(family, z, time=None, priors=FREE, **options):
    rng = np.random.default_rng(4)
    data = pd.DataFrame({name: rng.uniform(0, 5, ROWS) for name in "xyu"}).assign(z=z, year=np.resize(YEARS, ROWS))
    spec = ModelSpec("z ~ u", coords=("x", "y"), family=family, **(time or {}))
    settings = settings_for("default", prior_roles(family), priors=priors, levels=2, **options)
    return prepare(*Design.learn(spec, data), settings, regional=False)


def assert_is_the_weighted_prior(regression, table, log_likelihood):
    prior = prior_draws(regression, PRIOR_DRAWS)
    weights, drawn = special.softmax(log_likelihood(prior)), table(prior)
    expected = weights @ drawn
    assert (abs(expected - drawn.mean()) > 0.3 * drawn.std()).any(), "the data must move the posterior"
    assert_agrees(table(run_chain(regression, 2000, tune=100)), expected, np.sqrt(weights**2 @ (drawn - expected) ** 2))


def assert_pymc_agrees(regression, log_likelihood):
    model, draws = regression.model(), prior_draws(regression, 2)
    density = pytensor.function(model.value_vars, model.observedlogp, mode="FAST_COMPILE", on_unused_input="ignore")
    assert density(*(draws[each.name][0] for each in model.value_vars)) == pytest.approx(log_likelihood(draws)[0])


@pytest.mark.parametrize("cheap_times", [64, 0], ids=["as for few times", "as for many"])
def test_a_bent_field_and_a_field_in_time(cheap_times, monkeypatch):
    monkeypatch.setattr(time_process, "_MOST_CHEAP_TIMES", cheap_times)
    monkeypatch.setattr(coarse_scales, "FEWEST_TIMES", cheap_times)
    priors = FREE | {
        "dispersion": "LogNormal(0.3, 0.2)",
        "power": "Uniform(1.3, 1.7)",
        "level_scale": "HalfNormal(0.7)",
    }
    priors |= {"spacetime_scale": "HalfNormal(0.3)"}
    regression = regression_of("tweedie", AMOUNTS, {"time": "year", "spacetime": "ar1"}, priors)
    (part,) = regression.parts
    layout = part.others[0].any_layout
    assert part.field.layout.settings.bend
    basis, gaps = dense_levels(layout.levels, layout.square.inward(part.rows.xy)), abs(YEARS[:, None] - YEARS)

    def yearly(values):
        roots = np.array([linalg.cholesky(rho**gaps + 1e-9 * np.eye(3), lower=True) for rho in values["spacetime_rho"]])
        paths = roots @ values["spacetime_modes"] * values["spacetime_scale"][:, None, layout.level_of]
        return (paths[:, np.arange(ROWS) % 3] * basis).sum(axis=2)

    def log_likelihood(values):
        parameters = {name: values[name][:, None] for name in ("dispersion", "power")}
        eta = dense_eta(regression, values) + yearly(values)
        return part.family.distribution(eta, part.rows.trials, parameters).log_density(AMOUNTS).sum(axis=1)

    def table(values):
        in_time, eta = yearly(values), dense_eta(regression, values)
        columns = {name: values[name] for name in ("field_bend", "spacetime_rho", "dispersion", "power")}
        columns |= {name: np.log(values[name][:, -1]) for name in ("spacetime_scale", "field_level_scale")}
        columns |= {
            "coarsest": np.log(values["spacetime_scale"][:, 0]),
            "normals": (values["spacetime_modes"] ** 2).mean(axis=(1, 2)),
        }
        columns |= {"rho^2": values["spacetime_rho"] ** 2, "yearly": in_time[:, 6], "eta": (eta + in_time)[:, 0]}
        return pd.DataFrame(columns)

    assert_is_the_weighted_prior(regression, table, log_likelihood)


def test_two_predictors_share_a_field():
    amount, presence = regression_of("delta_gamma", AMOUNTS, priors=FREE | {"dispersion": "LogNormal(0, 0.1)"}).parts
    regression, seen = Regression((amount, replace(presence, field=amount.field))), AMOUNTS > 0
    assert not any(name.startswith("presence_field") for name in regression.variables)

    def etas(values):
        field = dense_field(amount.field.layout, values, amount.rows.xy)
        for part in regression.parts:
            columns, base = part.linear.standardised()
            yield field + base + values[part.linear.standard] @ columns.T

    def log_likelihood(values):
        (mean, chance), shape = etas(values), values["dispersion"][:, None] ** -2
        positive = stats.gamma.logpdf(AMOUNTS[seen], shape, scale=np.exp(mean[:, seen]) / shape)
        return positive.sum(axis=1) + stats.bernoulli.logpmf(seen, special.expit(chance)).sum(axis=1)

    def table(values):
        mean, chance = etas(values)
        columns = {"amount": mean[:, 0], "amount^2": mean[:, 6] ** 2, "absent": chance[:, 0], "present": chance[:, 6]}
        return pd.DataFrame(columns | {"scale": np.log(values["field_level_scale"][:, 1]), "cv": values["dispersion"]})

    assert_pymc_agrees(regression, log_likelihood)
    assert_is_the_weighted_prior(regression, table, log_likelihood)


def added_up(regression, y):
    matrix = sparse.csr_array((np.linspace(0.3, 1.1, ROWS), (np.arange(ROWS) // 3, np.arange(ROWS))))
    return Regression(
        (replace(regression.parts[0], aggregation=Aggregation(matrix, y, np.ones(3), np.ones(3))),)
    ), matrix


@pytest.mark.parametrize("family", ["negative_binomial", "gaussian"])
def test_rows_add_up_places(family):
    y, priors = (
        np.array([0.0, 5, 9]) if family != "gaussian" else np.array([0.0, 2, 6]),
        FREE | {"dispersion": "LogNormal(-1, 0.3)"},
    )
    if family == "gaussian":
        priors |= {"dispersion": "LogNormal(0.3, 0.2)"}
    regression, matrix = added_up(regression_of(family, np.arange(ROWS) % 3, priors=priors), y)
    unit = regression.parts[0].family.unit

    def log_likelihood(values):
        eta, dispersion = dense_eta(regression, values), values["dispersion"][:, None]
        if family == "gaussian":
            return stats.norm.logpdf(y, eta @ matrix.T, unit * dispersion).sum(axis=1)
        return stats.nbinom.logpmf(y, dispersion**-2, 1 / (1 + np.exp(eta) @ matrix.T * dispersion**2)).sum(axis=1)

    def table(values):
        eta = dense_eta(regression, values)
        columns = {f"eta {row}": eta[:, row] for row in (0, 4, 8)} | {"spread": np.log(eta.std(axis=1))}
        return pd.DataFrame(columns | {"dispersion": values["dispersion"], "knots": values["field_n_knots"][:, 0]})

    assert_pymc_agrees(regression, log_likelihood)
    assert_is_the_weighted_prior(regression, table, log_likelihood)


def test_what_cannot_be_added_up_is_refused():
    with pytest.raises(InputError, match="log or identity link, not logit"):
        added_up(regression_of("bernoulli", AMOUNTS > 0), np.ones(3))
    with pytest.raises(InputError, match="Regions cannot"):
        Stepper(added_up(regression_of("poisson", np.arange(ROWS), regions=2), np.ones(3))[0], "fast", 1)
