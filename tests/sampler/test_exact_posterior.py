"""On small problems the posterior is known without a Markov chain."""

import itertools
from functools import cache

import numpy as np
import pandas as pd
import pytest
from proofs import (
    TAME,
    assert_agrees,
    chain_error,
    dense_eta,
    features,
    layout_of,
    prior_draws,
    run_chain,
    small_regression,
    with_part,
    with_rows,
)
from scipy import special, stats

from adaptbases_pymc.terms import LinearTerm


def knot_set_probabilities(regression, sets):
    """By quadrature over the coefficients, the bandwidth and the scale, for Poisson counts in one region."""
    layout, rows = layout_of(regression), regression.parts[0].rows
    xy, candidates = layout.square.inward(rows.xy), layout.partition.candidates[0]
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    places, shares = np.polynomial.legendre.leggauss(4)
    mass = []
    for chosen in sets:
        grid = np.array(list(itertools.product(nodes, repeat=len(chosen))))
        grid_weights = np.prod(list(itertools.product(weights / weights.sum(), repeat=len(chosen))), axis=1)
        square = ((xy[:, None] - candidates[list(chosen)]) ** 2).sum(axis=2)
        total = 0
        for (a, first), (b, second) in itertools.product(zip(places, shares, strict=True), repeat=2):
            eta = (0.6 + 0.2 * a) * grid @ np.exp(-(0.75 + 0.25 * b) * square).T
            total += first * second * grid_weights @ np.exp((rows.y * eta - np.exp(eta)).sum(axis=1))
        mass.append(total * stats.poisson.pmf(len(chosen), 1.5) / special.comb(len(candidates), len(chosen)))
    return np.array(mass) / sum(mass)


@pytest.mark.parametrize(("sampler", "draws"), [("fast", 4000), ("reference", 12_000)])
def test_knot_sets_match_enumeration(sampler, draws):
    priors = TAME | {"local_scale": "Uniform(0.4, 0.8)", "bandwidth": "Uniform(0.5, 1)"}
    regression = small_regression("poisson", 30, "paper", priors, regions=1, levels=0, candidates=4)
    no_columns = LinearTerm.learn("", [], np.empty((30, 0)), layout_of(regression).settings, 1.0, 0.0)
    regression = with_part(regression, linear=no_columns)
    sets = [chosen for count in range(5) for chosen in itertools.combinations(range(4), count)]
    exact = knot_set_probabilities(regression, sets)
    sampled = [tuple(knots[knots >= 0]) for knots in run_chain(regression, draws, sampler)["field_knots"][:, 0]]
    common = np.flatnonzero(exact > 0.01)
    assert len(common) >= 6
    assert_agrees(
        pd.DataFrame({str(sets[j]): [1.0 * (found == sets[j]) for found in sampled] for j in common}),
        exact[common],
    )


# The field can pass through eight Gaussian rows, so a prior that reaches zero noise would leave a funnel.
EIGHT_ROWS = {"priors": TAME | {"dispersion": "Gamma(4, 8)"}, "regions": 2, "levels": 4, "candidates": 4}
EIGHT_ROWS |= {"preset": "0.2"}  # whose priors do not depend on the link


@cache
def one_layout():
    """The families share rows and priors, and so the prior's draws."""
    regression = small_regression("poisson", 8, **EIGHT_ROWS)
    return regression, prior_draws(regression, 12_000)


@pytest.mark.parametrize("family", ["bernoulli", "binomial", "poisson", "gaussian"])
def test_moving_regions_match_importance_sampling(family):
    regression = small_regression(family, 8, **EIGHT_ROWS)
    regression = with_rows(regression, weights=np.linspace(*((0.2, 0.8) if family == "gaussian" else (0.5, 1.3)), 8))
    part, draws = regression.parts[0], {name: one_layout()[1][name] for name in regression.variables}
    parameters = {name: values[:, None] for name, values in part.parameters_in(draws).items()}
    distribution = part.family.distribution(dense_eta(regression, draws), part.rows.trials, parameters)
    weights = special.softmax(distribution.log_density(part.rows.y) @ part.rows.weights)
    table = features(regression, draws)
    expected = weights @ table
    assert (abs(expected - table.mean()) > 0.3 * table.std()).any(), "the data must move the posterior"
    assert_agrees(
        features(regression, run_chain(regression, 7000 if family == "binomial" else 4000)),
        expected,
        np.sqrt(weights**2 @ (table - expected) ** 2),
    )


def test_fast_and_reference_samplers_agree():
    priors = TAME | {
        "local_scale": "InverseGammaVariance(4, 1, 10)",
        "level_scale": "InverseGammaVariance(3, 0.5, 10)",
    }
    regression = small_regression("negative_binomial", 40, "paper", priors, regions=2, levels=1, fewest_region_rows=8)
    slow = features(regression, run_chain(regression, 5000, "reference", tune=500))
    assert_agrees(features(regression, run_chain(regression, 2000)), slow.mean(), chain_error(slow))
