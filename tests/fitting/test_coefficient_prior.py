"""The default prior belongs to the model, and not to the way that its formula is written."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import adaptbases_pymc as ab
from adaptbases_pymc.field.settings import settings_for
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec
from adaptbases_pymc.terms import LinearTerm

NO_FIELD = {"offset": None, "regions": 0, "levels": 0, "row_term": False, "draws": 200, "tune": 40}
SAME_SPAN = [
    ("u + I(u**2)", "poly(u, 2)", "I(u - 3) + I((u + 1)**2)"),
    ("g * u", "g + g:u", "0 + g + g:u", "g * scale(u)"),
    ("g + u + v", "0 + g + u + v", "g + I(u + v) + I(u - 2 * v)"),
    ("0 + u + v", "0 + I(u + v) + I(3 * v)"),
]


def prior_on_eta(right, data):
    design, rows = Design.learn(ModelSpec(f"z ~ {right}", coords=("x", "y"), family="poisson"), data)
    term = LinearTerm.learn("", design.names, rows.X, settings_for("default"), 1.0, -1.5)
    columns, base = term.standardised()
    return base + columns @ term.prior_mean, (columns * term.prior_sd**2) @ columns.T


@given(st.sampled_from(SAME_SPAN), st.integers(0, 1000), st.sampled_from([0, 30, 2015]), st.sampled_from([1, 5, 100]))
def test_formulas_with_one_column_space_have_one_prior_on_eta(rights, seed, centre, spread):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.uniform(0, 1000, (40, 2)), columns=["x", "y"]).assign(
        z=rng.poisson(3, 40), u=rng.normal(centre, spread, 40), v=rng.normal(5, 2, 40), g=list("aabbbccc") * 5
    )
    (mean, covariance), *others = (prior_on_eta(right, data) for right in rights)
    for other_mean, other_covariance in others:
        np.testing.assert_allclose(other_mean, mean, atol=1e-5)
        np.testing.assert_allclose(other_covariance, covariance, atol=1e-5 * covariance.max())


@pytest.fixture(scope="module")
def years():
    rng, rows = np.random.default_rng(1), 400
    data = pd.DataFrame(rng.uniform(0, 1000, (rows, 2)), columns=["x", "y"]).assign(
        year=rng.integers(2010, 2021, rows), zone=rng.choice(["open", "shut"], rows), kelvin=rng.normal(285, 1.5, rows)
    )
    since = data["year"] - 2015
    return data.assign(
        crossing=rng.poisson(np.exp(1 + np.where(data["zone"] == "shut", 0.08, -0.08) * since)),
        hump=rng.poisson(np.exp(1.6 - 0.04 * since**2)),
        seen=rng.binomial(1, special.expit(0.6 * (data["kelvin"] - 285))),
    )


@pytest.mark.parametrize(
    ("formula", "family", "reference"),
    [
        ("crossing ~ zone * year", "poisson", sm.families.Poisson),
        ("hump ~ year + I(year**2)", "poisson", sm.families.Poisson),
        ("seen ~ 0 + zone + kelvin", "bernoulli", sm.families.Binomial),
    ],
)
def test_uncentred_covariates_agree_with_a_glm(short_fit, years, formula, family, reference):
    found = short_fit(formula, years, family=family, **NO_FIELD).summary()
    glm = smf.glm(formula, years, family=reference()).fit()
    assert (abs(found["mean"] - glm.params[found.index]) < 0.4 * glm.bse[found.index]).all()
    np.testing.assert_allclose(found["sd"], glm.bse[found.index], rtol=0.25)


def test_a_given_prior_is_on_each_standardised_column(years):
    design, rows = Design.learn(ModelSpec("crossing ~ zone * year", coords=("x", "y"), family="poisson"), years)
    settings = settings_for("default", priors={"coefficients": "Normal(0.5, 2)"})
    term = LinearTerm.learn("", design.names, rows.X, settings, 1.0, 0.0)
    slopes, spread = term.rescale[1:], rows.X[:, 1:].std(axis=0)
    np.testing.assert_allclose(slopes @ term.prior_mean, 0.5 / spread)
    np.testing.assert_allclose((slopes * term.prior_sd**2) @ slopes.T, np.diag(4 / spread**2))


def test_a_prior_that_fights_the_data_is_reported(short_fit, years, fitted):
    with pytest.warns(
        ab.DataWarning, match=r"prior fights the data.*I\(year \*\* 2\)|prior fights the data.*I\(year\*\*2\)"
    ):
        fit = short_fit("hump ~ year + I(year**2)", years, priors={"coefficients": "Normal(0, 10)"}, **NO_FIELD)
    for each, passed in ((fit, False), (fitted, True)):
        row = each.check().table.set_index("check").loc["coefficient prior"]
        assert row["passed"] == passed and ("fights the data" in row["advice"]) != passed
