"""Each move alone must leave the posterior unchanged.

Parameters drawn from the prior are an exact posterior draw for data simulated from them. So after a valid move,
the expected change in any function of the parameters and those data is zero.
"""

import numpy as np
import pytest
from proofs import TAME, TOLERANCE, dense_eta, features, prior_draws, sampler_view, small_regression
from scipy import special

from adaptbases_pymc.families.compiled_likelihood import FamilyLikelihood
from adaptbases_pymc.pymc.conditional import state_at
from adaptbases_pymc.sampler import centres, knots, level_block
from adaptbases_pymc.sampler.hamiltonian import trajectory, typical_at
from adaptbases_pymc.sampler.metric import Metric
from adaptbases_pymc.sampler.transform import Coordinates

ROWS, REPEATS, TRIALS = 70, 500, 2
MODELS = {
    "soft": {"edge_width": 0.8, "bend": True},
    "hard": {"edge_width": 0, "level_basis": "bisquare", "bend": True, "preset": "0.2"},
}


class Problem:
    def __init__(self, model):
        priors = TAME | {"local_scale": "Gamma(4, 6)"}
        options = {"regions": 3, "levels": 4, "candidates": 9, **MODELS[model]}
        self.model, self.regression = model, small_regression("binomial", ROWS, priors=priors, **options)
        self.draws, self.conditional = prior_draws(self.regression, REPEATS), sampler_view(self.regression)
        self.predictor, self.sites = self.conditional.predictor, self.conditional.predictor.local.sites
        eta = dense_eta(self.regression, self.draws)
        self.y = np.random.default_rng(1).binomial(TRIALS, special.expit(eta)).astype(float)
        # Learned from a draw that is not among those tested, with every device of the metric in use.
        other = {name: values[0] for name, values in prior_draws(self.regression, 2, seed=1).items()}
        typical = typical_at(self.predictor, self.likelihood(0), state_at(self.conditional, other))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(level_block, "_LEAST_ABSORBED", -1)
            self.metric = Metric(self.predictor.blocks, typical, np.inf, self.predictor.rule.shares)
        assert bool(self.metric.own) == (model == "soft")

    def likelihood(self, repeat):
        family, y = self.regression.parts[0].family, self.y[repeat, self.conditional.rows.order]
        likelihood = FamilyLikelihood(family, y, np.full(ROWS, TRIALS), np.ones(ROWS))
        likelihood.condition({})
        return likelihood

    def state(self, repeat):
        return state_at(self.conditional, {name: values[repeat] for name, values in self.draws.items()})

    def table(self, draws):
        eta = dense_eta(self.regression, draws)
        fit = (self.y * eta - TRIALS * np.logaddexp(0, eta)).sum(axis=1)
        return features(self.regression, draws).assign(fit=fit)

    def strays(self, move):
        """For each function that the move changes, the mean change in standard errors."""
        rng, after, carried = np.random.default_rng(2), [], []
        for repeat in range(REPEATS):
            state, likelihood = self.state(repeat), self.likelihood(repeat)
            for _ in range(3):
                move(self, likelihood, state, rng)
            values = self.predictor.variables(state, rng)
            after.append({name: values[role] for role, name in self.conditional.keys.items()})
            carried.append(state.eta)
        after = {name: np.array([point[name] for point in after]) for name in self.draws}
        np.testing.assert_allclose(
            carried, dense_eta(self.regression, after)[:, self.conditional.rows.order], atol=1e-4
        )
        change = self.table(after) - self.table(self.draws)
        change = change.loc[:, change.std() > 1e-9]
        return change.mean() / change.sem()


@pytest.fixture(scope="module", params=MODELS)
def problem(request):
    return Problem(request.param)


def knot_move(problem, likelihood, state, rng):
    # A poor anchor, so that the correction has work to do.
    knots.update_knots(problem.sites, likelihood, state, np.full(ROWS, 0.7), rng)


def centre_move(problem, likelihood, state, rng):
    for _ in range(1 if problem.model == "hard" else 3):
        centres.update_centres(problem.sites, likelihood, state, rng)


def hamiltonian_move(problem, likelihood, state, rng):
    with np.errstate(all="ignore"):
        trajectory(Coordinates(problem.predictor, likelihood, state, problem.metric), state, 0.9, rng)


@pytest.mark.parametrize(
    ("move", "changes"),
    [
        (knot_move, {"knots", "field_bandwidth", "field_local_scale", "fit"}),
        (centre_move, {"centres", "place", "fit"}),
        (
            hamiltonian_move,
            {"field_level_scale", "field_roughness_scale", "field_local_scale", "slope", "fit"},
        ),
    ],
)
def test_move_keeps_the_posterior(problem, move, changes):
    strays = problem.strays(move)
    assert changes <= set(strays.index)
    assert (strays.abs() < TOLERANCE).all(), strays


@pytest.mark.parametrize("shares", [[1.0, 1.0], [0.0, 1.0], [0.0, 0.0]], ids=centres.MOVES)
def test_each_kind_of_centre_move(problem, monkeypatch, shares):
    monkeypatch.setattr(centres, "_SHARES", {problem.model: np.array(shares)})
    strays = problem.strays(centre_move)
    assert "centres" in strays and (strays.abs() < TOLERANCE).all(), strays


def test_the_proof_catches_a_missing_correction(problem, monkeypatch):
    correct = knots._correct
    monkeypatch.setattr(
        knots, "_correct", lambda *arguments: correct(*arguments[:-1], np.full(len(arguments[-1]), -np.inf))
    )
    assert problem.strays(knot_move).abs().max() > TOLERANCE


def test_hamiltonian_force_is_the_gradient(problem):
    space = Coordinates(problem.predictor, problem.likelihood(3), problem.state(3), problem.metric)
    joint, rng = space.joint, np.random.default_rng(0)
    z = rng.normal(0, 0.2, space.size)
    force = space.evaluate(z, True)[1]
    parameters = np.arange(space.split, space.size)
    for part in [*joint.spans, parameters[joint.scale_of >= 0], *parameters[joint.scale_of < 0, None]]:
        step = np.zeros(space.size)
        step[part] = 5e-3 * rng.normal(size=len(step[part]))
        rise = (space.evaluate(z + step, True)[0] - space.evaluate(z - step, True)[0]) / 2
        assert rise == pytest.approx(force @ step, rel=5e-3, abs=1e-5), part
