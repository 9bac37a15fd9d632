"""With no likelihood, every sampler must return the prior."""

import numpy as np
import pandas as pd
import pytest
from proofs import (
    TAME,
    assert_agrees,
    feature_table,
    layout_of,
    prior_draws,
    run_chain,
    small_regression,
    without_data,
)
from scipy import stats

from adaptbases_pymc.field import free_priors
from adaptbases_pymc.pymc.reference import KnotJumps
from adaptbases_pymc.running.stepper import Stepper
from adaptbases_pymc.sampler import cliff_moves, feature_sweep, knots

CONJUGATE = TAME | {
    "knots": "Poisson(2)",
    "bandwidth": "Uniform(0.01, 3)",
    "local_scale": "InverseGammaVariance(4, 0.2, 0.3)",
    "level_scale": "InverseGammaVariance(3, 0.5, 10)",
}


def count_shares(chosen, rate, most):
    """How often a region has each number of knots, and the truncated Poisson's answer."""
    counts = (chosen >= 0).sum(axis=2)
    exact = stats.poisson.pmf(np.arange(most + 1), rate)
    exact /= exact.sum()
    common = np.flatnonzero(exact > 0.02)
    return pd.DataFrame({f"{count} knots": (counts == count).mean(axis=1) for count in common}), exact[common]


def assert_uniform(**ranks):
    ranks = {name: values.reshape(len(values), -1) for name, values in ranks.items()}
    table = {name: values.mean(axis=1) for name, values in ranks.items()}
    table |= {f"{name} tails": (abs(values - 0.5) > 0.25).mean(axis=1) for name, values in ranks.items()}
    assert_agrees(pd.DataFrame(table), 0.5)


@pytest.fixture(scope="module")
def few_candidates():
    """Four candidates a region, so that both ends of the range are often hit."""
    options = {"regions": 2, "levels": 1, "candidates": 4, "fewest_region_rows": 25}
    regression = small_regression("bernoulli", 120, "paper", CONJUGATE, **options)
    assert (layout_of(regression).partition.sizes >= 3).all()
    return without_data(regression)


@pytest.fixture(scope="module")
def reference(few_candidates):
    return Stepper(few_candidates, "reference", 1)


@pytest.mark.parametrize("sampler", ["fast", "reference"])
def test_paper_model(few_candidates, reference, sampler):
    draws = run_chain(few_candidates, 3000, stepper=reference if sampler == "reference" else None)
    for k, size in enumerate(layout_of(few_candidates).partition.sizes):
        assert_agrees(*count_shares(draws["field_knots"][:, [k]], 2, size))
        used = pd.DataFrame({j: (draws["field_knots"][:, k] == j).any(axis=1) * 1.0 for j in range(size)})
        assert_agrees(used.sub(used.mean(axis=1), axis=0), 0)
    local = stats.invgamma(4, scale=0.2)
    assert_uniform(
        bandwidth=stats.uniform(0.01, 2.99).cdf(draws["field_bandwidth"]),
        local_scale=local.cdf(draws["field_local_scale"] ** 2) / local.cdf(0.3**2),
        level_scale=stats.invgamma(3, scale=0.5).cdf(draws["field_level_scale"] ** 2),
        delta=stats.norm.cdf(draws["field_delta"] / draws["field_local_scale"][..., None]),
    )


def test_scales_keep_their_prior_when_knot_moves_are_rejected(few_candidates, monkeypatch):
    monkeypatch.setattr(knots, "_correct", lambda *arguments: np.zeros(len(arguments[-1]), bool))
    local = stats.invgamma(4, scale=0.2)
    # Warm-up would take the rejections at the prior's bound for too long a step.
    scales = run_chain(few_candidates, 2500, tune=0)["field_local_scale"]
    assert_uniform(local_scale=local.cdf(scales**2) / local.cdf(0.3**2))


def printed_prior_ratio(self, count, most, coefficient, scale, corrected=KnotJumps.log_birth_ratio):
    return corrected(self, count, most, coefficient, scale) - stats.norm.logpdf(0, 0, scale)


def printed_ends(self, count, most, coefficient, scale, corrected=KnotJumps.log_birth_ratio):
    return corrected(self, count, most, coefficient, scale) + np.log(3) * ((count == 0) - (count + 1 == most))


@pytest.mark.parametrize("printed", [printed_prior_ratio, printed_ends])
def test_the_papers_printed_ratios_fail(few_candidates, reference, monkeypatch, printed):
    monkeypatch.setattr(KnotJumps, "log_birth_ratio", printed)
    draws = run_chain(few_candidates, 2000, stepper=reference)
    with pytest.raises(AssertionError, match="from the exact answer"):
        assert_agrees(*count_shares(draws["field_knots"][:, [0]], 2, layout_of(few_candidates).partition.sizes[0]))


@pytest.mark.parametrize("candidates", [4, 81])
def test_moving_regions(candidates):
    regression = small_regression("poisson", 60, priors={}, regions=4, levels=4, candidates=candidates)
    draws, layout = run_chain(without_data(regression), 1500), layout_of(regression)
    assert_agrees(*count_shares(draws["field_knots"], 5, layout.slots))
    priors = {role: prior.parameters for role, prior in layout.settings.priors.items()}
    scales = draws["field_level_scale"]
    damped = (scales[:, :-1] / stats.halfnorm.median() - 1).clip(0) * 0.4
    assert_uniform(
        bandwidth=stats.loguniform(*priors["bandwidth"]).cdf(draws["field_bandwidth"]),
        local_scale=stats.gamma(priors["local_scale"][0]).cdf(draws["field_local_scale"] * priors["local_scale"][1]),
        first_scale=stats.halfnorm(0, *priors["level_scale"]).cdf(scales[:, 0]),
        ratios=stats.norm(*priors["level_ratio"]).cdf(np.diff(np.log(scales)) - np.log([1, 1, 1.7]) + damped),
        roughness=stats.gamma(priors["roughness"][0]).cdf(draws["field_roughness_scale"] * priors["roughness"][1]),
        nodes=stats.norm.cdf(draws["field_roughness"] / draws["field_roughness_scale"][:, None, None]),
        dispersion=stats.chi2(1).cdf(draws["dispersion"]),
        bend=draws["field_bend"],
        beta=stats.norm(0, 10).cdf(draws["beta_standard"]),
    )
    occupied = layout.partition.occupied
    cells = np.floor(draws["field_centres"] * len(occupied) / 5).astype(int)
    assert occupied[cells[..., 0], cells[..., 1]].all()
    shares = pd.DataFrame({str(cell): (cells == cell).all(axis=2).mean(axis=1) for cell in np.argwhere(occupied)})
    assert_agrees(shares, 1 / occupied.sum())


def test_default_model(monkeypatch):
    # Under the real odds, cliffs would be too rare to judge, and get too few moves.
    for name, effort in {"_CLIFF_JUMPS": 12, "_CLIFF_ENDS": (40, 0), "_CLIFF_BENDS": (60, 0), "_SLIGHT": 0}.items():
        monkeypatch.setattr(feature_sweep, name, effort)
    for home in (free_priors, cliff_moves):
        monkeypatch.setattr(home, "CLIFF_CHANCES", free_priors.geometric(0.3, free_priors.MOST_CLIFFS, 0.8))
    regression = without_data(small_regression("poisson", 60, priors={}, levels=4))
    draws, expected = run_chain(regression, 3000), feature_table(prior_draws(regression, 3000))
    assert_uniform(bend=draws["field_bend"], beta=stats.norm(0, 10).cdf(draws["beta_standard"]))
    assert_agrees(feature_table(draws), expected.mean(), expected.sem())
