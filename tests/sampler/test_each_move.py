"""Each move alone must leave the posterior unchanged.

Parameters drawn from the prior are an exact posterior draw for data simulated from them. So after a valid move,
the expected change in any function of the parameters and those data is zero.
"""

import numpy as np
import pytest
from adaptbases_pymc.sampler.continuous import Continuous
from adaptbases_pymc.sampler.target import Target
from adaptbases_pymc.sampler.values import state_from, values_of
from proofs import TAME, TOLERANCE, dense_eta, features, prior_draws, small_regression
from scipy import special

from adaptbases_pymc.sampler import centres, knots, warmup
from adaptbases_pymc.sampler.coordinates import Coordinates
from adaptbases_pymc.sampler.hamiltonian import update_coefficients
from adaptbases_pymc.sampler.likelihood import CompiledLikelihood
from adaptbases_pymc.sampler.sweep import starting_state

ROWS, REPEATS, TRIALS = 70, 700, 2


class Problem:
    def __init__(self):
        priors = TAME | {"local_scale": "Gamma(4, 6)"}
        self.regression = regression = small_regression(
            "binomial", ROWS, priors=priors, regions=3, levels=4, candidates=9
        )
        self.draws = prior_draws(regression, REPEATS)
        X, offset, _ = regression.standardised()
        self.target = Target(regression.layout, regression.xy, X, offset)
        self.target.beta_sd = regression.prior_sd
        self.eta = dense_eta(regression, self.draws)
        self.y = np.random.default_rng(1).binomial(TRIALS, special.expit(self.eta)).astype(float)
        flat = starting_state(regression.layout, np.zeros(2))
        self.target.refresh(flat)
        self.tuning = warmup.first_tuning(self.target, self.likelihood(0), flat)

    def likelihood(self, repeat):
        y = self.y[repeat, self.target.order]
        return CompiledLikelihood("binomial", y, np.full(ROWS, float(TRIALS)), np.ones(ROWS), self.target.blocks)

    def state(self, repeat):
        values = {role: self.draws[name][repeat] for role, name in self.regression.field.names.items()}
        state = state_from(self.regression.layout, values, self.draws["beta_standard"][repeat])
        self.target.refresh(state)
        return state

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
            after.append(
                {f"field_{role}": value for role, value in values_of(state, rng).items()}
                | {"beta_standard": state.beta}
            )
            carried.append(state.smooth + state.local)
        after = {name: np.array([point[name] for point in after]) for name in self.draws}
        np.testing.assert_allclose(carried, dense_eta(self.regression, after)[:, self.target.order], atol=1e-4)
        change = self.table(after) - self.table(self.draws)
        change = change.loc[:, change.std() > 1e-9]
        return change.mean() / change.sem()


@pytest.fixture(scope="module")
def problem():
    return Problem()


def knot_move(problem, likelihood, state, rng):
    # A poor anchor, so that the correction has work to do.
    knots.update_knots(problem.target, likelihood, state, np.full(ROWS, 0.7), rng)


def centre_move(problem, likelihood, state, rng):
    centres.update_centres(problem.target, likelihood, state, rng)


class Opaque:
    """A likelihood that can only be evaluated whole, as one from a user's model is."""

    def __init__(self, likelihood):
        self.log_density = likelihood.log_density


def general_centre_move(problem, likelihood, state, rng):
    centre_move(problem, Opaque(likelihood), state, rng)


def hamiltonian_move(problem, likelihood, state, rng):
    density = Continuous(problem.target, likelihood, state, problem.tuning.information, problem.tuning.pull)
    with np.errstate(all="ignore"):
        update_coefficients(density, state, problem.tuning.metric, 0.7, rng)


@pytest.mark.parametrize(
    ("move", "changes"),
    [
        (knot_move, {"knots", "field_bandwidth", "field_local_scale", "fit"}),
        (centre_move, {"centres", "place", "fit"}),
        (general_centre_move, {"centres", "place", "fit"}),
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
    monkeypatch.setattr(centres, "_SHARES", np.array(shares))
    strays = problem.strays(centre_move)
    assert "centres" in strays and (strays.abs() < TOLERANCE).all(), strays


def test_the_proof_catches_a_missing_correction(problem, monkeypatch):
    correct = knots._correct
    monkeypatch.setattr(knots, "_correct", lambda *arguments: correct(*arguments[:-1], 0 * arguments[-1]))
    assert problem.strays(knot_move).abs().max() > TOLERANCE


def test_hamiltonian_force_is_the_gradient(problem):
    state, tuning = problem.state(3), problem.tuning
    density = Continuous(problem.target, problem.likelihood(3), state, tuning.information, tuning.pull)
    space = Coordinates(density, tuning.metric, density.position_of(state))
    rng = np.random.default_rng(0)
    z = rng.normal(0, 0.2, density.size)
    force = space.evaluate(z, True)[1]
    for part in ("beta", "u", "scales", "strength", "local_scales", "nodes", "local"):
        step = np.zeros(density.size)
        step[getattr(density, part)] = 3e-3 * rng.normal(size=len(step[getattr(density, part)]))
        rise = (space.evaluate(z + step, True)[0] - space.evaluate(z - step, True)[0]) / 2
        assert rise == pytest.approx(force @ step, rel=5e-3, abs=1e-5), part
