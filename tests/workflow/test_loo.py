import arviz
import numpy as np

import adaptbases_pymc as ab


def test_rows_that_every_draw_is_certain_of(fit_quickly, pooled):
    data = ab.simulate("stationary", 80, seed=1)
    data["z"] = (data["x1"] + np.random.default_rng(0).normal(0, 0.2, 80) > 0).astype(int)
    data.loc[:3, ["x1", "z"]] = [[60, 1], [40, 1], [-50, 0], [-200, 0]]
    wide = {"coefficients": "Normal(0, 1000)", "intercept": "Normal(0, 1000)"}
    fit = fit_quickly("z ~ x1", data, "bernoulli", regions=0, levels=0, priors=wide)
    chance = pooled(fit, data)
    assert (chance[:, 0] == 1).all()
    found = fit.loo()
    each = found.loo_i if arviz.__version__.startswith("0.") else found.elpd_i
    np.testing.assert_allclose(each[:4], 0, atol=1e-8)
    assert (found.pareto_k[:4] < 0.5).all()
    density = np.where(data["z"], chance, 1 - chance)
    np.testing.assert_allclose(each, -np.log((1 / density).mean(axis=0)), atol=0.1)
