"""Each move of the free knots and cliffs, alone, must leave the posterior unchanged.

As in `test_each_move`: prior draws are exact posterior draws for data simulated from them.
"""

import numpy as np
import pandas as pd
import pytest
from proofs import FREE, TOLERANCE, dense_eta, feature_table, prior_draws, sampler_view, small_regression
from scipy import special

from adaptbases_pymc.families.compiled_likelihood import FamilyLikelihood
from adaptbases_pymc.field.free_priors import MOST_CLIFFS, MOST_KNOTS, geometric
from adaptbases_pymc.pymc.conditional import state_at
from adaptbases_pymc.sampler import cliff_moves, free_knots, jumps
from adaptbases_pymc.sampler.feature_sweep import FeatureMoves
from adaptbases_pymc.sampler.hamiltonian import trajectory, typical_at
from adaptbases_pymc.sampler.metric import Metric
from adaptbases_pymc.sampler.transform import Coordinates

ROWS, REPEATS, TRIALS = 90, 700, 3
# Under the real odds few draws would have anything to move.
CLIFF_CHANCES, KNOT_CHANCES = geometric(0.6, MOST_CLIFFS, 1.2), geometric(0.6, MOST_KNOTS, 1.5)


class Problem:
    def __init__(self):
        self.regression = small_regression("binomial", ROWS, priors=FREE, levels=3, bend=True)
        self.draws, self.conditional = prior_draws(self.regression, REPEATS), sampler_view(self.regression)
        rng, self.predictor = np.random.default_rng(1), self.conditional.predictor
        self.draws["field_n_cliffs"] = rng.choice(MOST_CLIFFS + 1, REPEATS, p=CLIFF_CHANCES)
        self.draws["field_n_knots"] = rng.choice(MOST_KNOTS + 1, (REPEATS, 1), p=KNOT_CHANCES)
        self.y = rng.binomial(TRIALS, special.expit(dense_eta(self.regression, self.draws))).astype(float)
        # A poor working model and map of births, from another draw, so that the corrections have work to do.
        other = state_at(self.conditional, {name: each[0] for name, each in prior_draws(self.regression, 2, 1).items()})
        typical = typical_at(self.predictor, self.likelihood(0), other)
        self.metric = Metric(self.predictor.blocks, typical.weighted(0.5), np.inf, self.predictor.rule.shares)
        self.moves = next(move for move in self.conditional.sampler.moves if isinstance(move, FeatureMoves))
        self.births = self.moves.births(other.broad)
        self.before = self.table(self.draws)

    def likelihood(self, repeat):
        family, y = self.regression.parts[0].family, self.y[repeat, self.conditional.rows.order]
        likelihood = FamilyLikelihood(family, y, np.full(ROWS, TRIALS), np.ones(ROWS))
        likelihood.condition({})
        return likelihood

    def table(self, draws):
        eta = dense_eta(self.regression, draws)
        fit = (self.y * eta - TRIALS * np.logaddexp(0, eta)).sum(axis=1)
        levels = (draws["field_gamma"][:, :16] ** 2).mean(axis=1) / draws["field_level_scale"][:, 0] ** 2
        return feature_table(draws).assign(fit=fit, levels=levels, eta=eta[:, 0])

    def strays(self, *names, times=12):
        """For each function that the moves change, the mean change in standard errors."""
        rng, sites, after, carried = np.random.default_rng(2), self.moves.sites, [], []
        for repeat in range(REPEATS):
            state = state_at(self.conditional, {name: values[repeat] for name, values in self.draws.items()})
            step = self.moves.jumps(self.metric, self.likelihood(repeat), state, rng)
            knots = free_knots.KnotMoves(sites, step, self.births, state.features.knots)
            cliffs = cliff_moves.CliffMoves(sites, step, self.births, state.features.cliffs)
            for name in rng.choice(names, times):
                if name in ("birth", "death") or (name in ("_glide", "_wander") and state.features.knots):
                    getattr(knots, name)()
                elif name == "trajectory":
                    with np.errstate(all="ignore"):
                        trajectory(
                            Coordinates(self.predictor, self.likelihood(repeat), state, self.metric), state, 1.2, rng
                        )
                elif name in ("cliff_birth", "cliff_death"):
                    getattr(cliffs, name)()
                elif hasattr(cliffs, name) and state.features.cliffs:
                    getattr(cliffs, name)(8 if name == "cliff_bends" else rng.integers(len(state.features.cliffs)))
            values = self.predictor.variables(state, rng)
            after.append({name: values[role] for role, name in self.conditional.keys.items()})
            carried.append(state.eta)
        after = {name: np.array([point[name] for point in after]) for name in self.draws}
        np.testing.assert_allclose(
            carried, dense_eta(self.regression, after)[:, self.conditional.rows.order], atol=1e-4
        )
        change = self.table(after) - self.before
        change = change.loc[:, change.std() > 1e-9]
        return change.mean() / change.sem()


@pytest.fixture(scope="module")
def problem():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cliff_moves, "CLIFF_CHANCES", CLIFF_CHANCES)
        patch.setattr(free_knots, "KNOT_CHANCES", KNOT_CHANCES)
        patch.setattr(cliff_moves, "_WIDEST_GAP", 2.0)
        yield Problem()


@pytest.mark.parametrize(
    ("moves", "changes"),
    [
        (("birth", "death"), {"knots", "levels"}),
        (("_glide",), {"knot_x", "knot_width", "knot_height", "levels"}),
        (("_wander",), {"knot_x", "knot_width", "knot_height", "levels"}),
        (("cliff_birth", "cliff_death"), {"cliffs", "levels"}),
        (("grow", "shrink"), {"segments", "cliff_height", "levels"}),
        (("move_end",), {"segment_length", "turn"}),
        (("trajectory",), {"knot_height", "cliff_height", "levels"}),
        (("move_gap",), {"cliff_start", "turn"}),
        (("soften",), {"edge_width"}),
        (("cliff_bends",), {"segments", "segment_length", "turn"}),
    ],
    ids=lambda value: "_".join(value) if isinstance(value, tuple) else "",
)
def test_move_keeps_the_posterior(problem, moves, changes):
    strays = problem.strays(*moves, times=2 if "trajectory" in moves else 12)
    assert changes | {"fit"} <= set(strays.index)
    assert (strays.abs() < TOLERANCE).all(), strays


@pytest.mark.parametrize(
    ("home", "name", "wrong", "moves"),
    [
        (jumps.Jumps, "_prior_over_proposal", lambda *arguments: 0.0, ("birth", "death")),
        (free_knots, "log_step_density", lambda *arguments: 0.0, ("_glide",)),
        (cliff_moves, "SEGMENT_ODDS", 1.0, ("grow", "shrink")),
        (cliff_moves, "_SINGLE", 1.0, ("cliff_birth", "cliff_death")),
    ],
)
def test_the_proof_catches_a_wrong_ratio(problem, monkeypatch, home, name, wrong, moves):
    monkeypatch.setattr(home, name, wrong)
    assert problem.strays(*moves).abs().max() > TOLERANCE


def test_empty_slots_are_drawn_from_the_prior(problem):
    rng, layout = np.random.default_rng(3), problem.moves.sites.layout
    states = (state_at(problem.conditional, {n: v[i] for n, v in problem.draws.items()}) for i in range(REPEATS))
    filled = [state.features.values(layout, rng) for state in states]
    ours = {f"field_{role}": np.array([values[role] for values in filled]) for role in filled[0]}
    every = {"field_n_knots": np.full((REPEATS, 1), 99), "field_n_cliffs": np.full(REPEATS, 99)}
    whole = [every | {"field_cliff_segments": np.full((REPEATS, MOST_CLIFFS), 99)}, every]
    change = pd.concat([feature_table(ours | each) - feature_table(problem.draws | each) for each in whole], axis=1)
    change = change.loc[:, change.std() > 0]
    assert change.shape[1] > 15 and (abs(change.mean() / change.sem()) < TOLERANCE).all()
