"""The convergence figures are ArviZ's, and a warning says what failed, by how much, where, and what to do."""

import re

import arviz as az
import numpy as np
import pytest
from scipy import signal

import adaptbases_pymc as ab
from adaptbases_pymc._util.convergence import effective_size, r_hat
from adaptbases_pymc.model.mixing import mixing_of
from adaptbases_pymc.model.posterior import Posterior


@pytest.mark.parametrize(("chains", "length"), [(2, 9), (2, 60), (3, 101), (4, 400)])
def test_the_figures_are_those_of_arviz(chains, length):
    rng = np.random.default_rng(length)
    noise = rng.normal(size=(8, chains, length))
    columns = [
        signal.lfilter([1], [1, -memory], each) for memory, each in zip((0, 0.6, 0.99, -0.7), noise, strict=False)
    ]
    apart = np.arange(chains)[:, None]
    columns += [noise[4] + apart, noise[5] * (1 + 3 * apart)]
    # Ties: a count, and a move that is often rejected.
    columns += [noise[6].round(), noise[7][:, np.arange(length) // 3]]
    draws = np.stack(columns, axis=2)
    np.testing.assert_allclose(effective_size(draws), [float(az.ess(each)) for each in columns], rtol=1e-8)
    np.testing.assert_allclose(r_hat(draws), [float(az.rhat(each)) for each in columns], rtol=1e-8)


def test_a_lone_chain_that_drifts_is_noticed():
    steady = np.random.default_rng(0).normal(size=(1, 400, 1))
    assert r_hat(steady) < 1.03 and r_hat(steady + np.linspace(0, 4, 400)[:, None]) > 1.3


def test_the_warning_names_the_quantity_the_figure_the_place_and_the_fix(catches):
    run = {"tune": 2, "draws": 12, "cores": 1, "seed": 1, "progressbar": False}
    with pytest.warns(ab.ConvergenceWarning) as caught:
        fit = ab.fit("z ~ x1", catches, coords=("x", "y"), family="poisson", levels=2, row_term=False, **run)
    (warning,) = caught
    message, ess = str(warning.message), fit.summary()["ess"]
    assert warning.filename == __file__
    assert f"the coefficient {ess.idxmin()!r} has {int(ess.min())} effective draws (ESS), where at least 100" in message
    assert f"the parameter {fit.parameters()['ess'].idxmin()!r} has" in message
    assert "Leave draws and tune out" in message

    part, x, y = re.search(r"\(ESS\)[^;]* slowest in the ([\w-]+), near x = ([\d.]+), y = ([\d.]+\d)", message).groups()
    map_ess = effective_size(fit.draws().to_numpy())
    named = np.hypot(catches["x"] - float(x), catches["y"] - float(y)).to_numpy() < 1e-5
    assert map_ess[named] == pytest.approx([map_ess.min()])
    for place, column, (low, high) in ((x, "x", ("west", "east")), (y, "y", ("south", "north"))):
        share = (float(place) - catches[column].min()) / np.ptp(catches[column])
        assert (low in part, high in part) == (share < 1 / 3, share >= 2 / 3)


@pytest.mark.filterwarnings("ignore::adaptbases_pymc.ConvergenceWarning")
@pytest.mark.parametrize(
    ("stuck", "offered"),
    [("field_bend", ["bend"]), ("field_roughness_scale", ["roughness"]), ("field_level_scale", [])],
)
def test_a_default_run_that_stays_slow_is_offered_the_simpler_model(catches, stuck, offered):
    run = {"tune": 20, "draws": 60, "cores": 1, "seed": 1, "progressbar": False}
    made = ab.fit("z ~ x1", catches, coords=("x", "y"), family="poisson", levels=4, **run)._posterior
    draws = made.groups["posterior"].copy(deep=True)
    draws[stuck].values.flat = np.sort(draws[stuck].values, axis=None)
    arguments, groups = made.plan | {"draws": None}, made.groups | {"posterior": draws}
    advice = mixing_of(Posterior(made.design, made.data, arguments, groups, 0)).advice
    assert "Fit again with sweeps=4" in advice and re.findall(r"(\w+)=False", advice) == offered
