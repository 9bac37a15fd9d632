"""Groups and smooths against answers that do not come from the sampler."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from proofs import make_move, sampler_view
from scipy import integrate, interpolate, linalg, stats

import adaptbases_pymc as ab
from adaptbases_pymc._util.convergence import effective_size
from adaptbases_pymc.field.settings import settings_for
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec
from adaptbases_pymc.model.assembly import prepare
from adaptbases_pymc.pymc.conditional import state_at
from adaptbases_pymc.sampler.exchange import Exchange
from adaptbases_pymc.sampler.joint import Joint

FLAT = {"regions": 0, "levels": 0}
RUN = {"coords": ("x", "y"), "chains": 1, "cores": 1, "seed": 1, "progressbar": False}


def prepared(formula, data, family="gaussian"):
    """A regression without a field, the sampler's view of it, and a point with nothing at zero."""
    design, rows = Design.learn(ModelSpec(formula, coords=("x", "y"), family=family), data)
    regression, rng = prepare(design, rows, settings_for("default", **FLAT), False), np.random.default_rng(0)
    point = {
        name: rng.uniform(0.3, 1.2, value.shape) if np.all(value > 0) else rng.normal(0, 0.5, value.shape)
        for name, value in regression.start(rng).items()
    }
    conditional = sampler_view(regression)
    conditional.condition(point)
    return regression, conditional, point


def assert_near(draws, mean, sd, error=0.0):
    """`draws` is (draw, quantity). `error` is the variance of `mean` over sd squared, if that was sampled too."""
    noise = np.sqrt(1 / np.minimum(effective_size(draws[None]), len(draws)) + error)
    assert noise.max() < 0.15
    assert (abs(draws.mean(axis=0) - mean) / sd / noise).max() < 4
    assert (abs(np.log(draws.std(axis=0) / sd)) / noise).max() < 4


@pytest.mark.parametrize(
    "terms",
    [
        "(1 | year) + (1 | boat/trip) + (heat || gear)",
        's(log(depth), k=6) + s(log(depth), by=gear) + s(heat, by=gear) + s(month, bs="cc", period=12)',
    ],
)
@pytest.mark.filterwarnings("ignore:Each curve of")
def test_density_and_gradient_are_those_of_the_pymc_model(survey, terms):
    regression, conditional, point = prepared(f"seen ~ size + {terms}", survey, "bernoulli")
    model = regression.model()
    total = model.logp()
    theirs = pytensor.function(model.value_vars, [total, *pytensor.grad(total, model.value_vars)], mode="FAST_COMPILE")
    gaps = []
    for at in (point, {name: 0.6 * value for name, value in point.items()}):
        joint = Joint(conditional.predictor, conditional.likelihood, state_at(conditional, at))
        joint.likelihood_gradient()
        squares = joint.precision * joint.coefficients**2
        joint.by_log_sd[:] = squares - 1
        ours = joint.parameter_density() + (np.log(joint.precision) - squares).sum() / 2
        ours += conditional.likelihood.log_density(joint.eta).sum()
        value, *slopes = theirs(*(at[variable.name] for variable in model.value_vars))
        by_name = {variable.name: slope for variable, slope in zip(model.value_vars, slopes, strict=True)}
        scales = [name for name in conditional.keys if name.endswith("_scale")]
        by_coefficient = np.concatenate([by_name[name].ravel() for name in conditional.keys if name not in scales])
        by_log_scale = np.concatenate([(by_name[name] * at[name] + 1).ravel() for name in scales])
        assert joint.by_coefficient - joint.precision * joint.coefficients == pytest.approx(by_coefficient, rel=1e-6)
        assert joint.by_parameter == pytest.approx(by_log_scale, rel=1e-6)
        gaps.append(value + joint.parameters.sum() - ours)
    assert gaps[0] == pytest.approx(gaps[1], abs=1e-6)


@pytest.mark.parametrize(
    ("terms", "count"),
    [("size + heat + (1 | boat/trip)", 2 + 8), ("heat * size + (heat || boat)", 4), ("s(size, k=4) + (1 | boat)", 4)],
)
def test_exchanges_keep_eta_and_draw_from_the_exact_conditional(survey, terms, count):
    """Given eta, the coefficients are normal on the null space of all the columns, which has `count` dimensions."""
    _, conditional, point = prepared(f"z ~ {terms}", survey)
    state, rng = state_at(conditional, point), np.random.default_rng(1)
    joint = Joint(conditional.predictor, conditional.likelihood, state)
    columns = np.hstack([block.columns(np.arange(block.size)).toarray() for block in joint.blocks]).astype(float)
    null, start = linalg.null_space(columns, 1e-6), joint.coefficients.copy()
    assert null.shape[1] == count
    covariance = linalg.inv(null.T * joint.precision @ null)
    exchanges, draws = [move for move in conditional.sampler.moves if isinstance(move, Exchange)], []
    for _ in range(2500):
        for move in exchanges:
            make_move(move, state, rng)
        joint.read(state)
        draws.append((joint.coefficients - start) @ null)
    assert state_at(conditional, state.values).eta == pytest.approx(state.eta, abs=1e-8)
    assert_near(np.array(draws), -covariance @ null.T @ (joint.precision * start), np.sqrt(covariance.diagonal()))


def test_a_scale_is_redrawn_from_its_exact_conditional(survey):
    _, conditional, point = prepared("z ~ 0 + (1 | trip)", survey)
    point["group_1"] = np.array([1.5, -2.0, 0.5])
    state, rng, logs = state_at(conditional, point), np.random.default_rng(1), np.empty((4000, 1))
    for log in logs:
        make_move(conditional.sampler.moves[0], state, rng)
        log[:] = np.log(state.values["group_1_scale"])
    grid = np.linspace(-4, 4, 2001)
    weights = stats.norm.pdf(point["group_1"][:, None], 0, np.exp(grid)).prod(axis=0) * np.exp(grid - np.exp(grid))
    mean = np.average(grid, weights=weights)
    assert_near(logs, mean, np.sqrt(np.average((grid - mean) ** 2, weights=weights)))


def test_a_gaussian_fit_has_the_exact_posterior(survey):
    """The spline and its penalty are built here afresh, and the two scales are integrated over a grid."""
    data, noise = survey[:120], 0.4
    priors = {"dispersion": f"Uniform({noise}, {noise + 1e-6})"}
    formula = "z ~ size + s(log(depth), k=7) + (1 | boat)"
    fit = ab.fit(formula, data, family="gaussian", priors=priors, draws=1500, tune=120, **FLAT, **RUN)

    unit, x, n = data["z"].std(ddof=0), np.log(data["depth"].to_numpy()), len(data)
    spline = interpolate.CubicSpline(np.quantile(x, np.linspace(0, 1, 7)), np.eye(7), bc_type="natural")
    fine = np.linspace(x.min(), x.max(), 4001)
    penalty = integrate.simpson(spline(fine, 2)[:, :, None] * spline(fine, 2)[:, None], x=fine, axis=0)
    line = np.column_stack([np.ones(n), stats.zscore(x)])
    beyond = spline(x) - line @ (line.T @ spline(x)) / n
    curve = beyond @ linalg.pinvh(penalty, rtol=1e-9) @ beyond.T
    curve *= n / curve.trace()
    plain = np.column_stack([line, stats.zscore(data["size"])])
    boats = pd.get_dummies(data["boat"]).to_numpy(float)
    y, scales = stats.zscore(data["z"].to_numpy()), np.geomspace(0.05, 6, 36)
    log_weights, means, variances = [], [], []
    for a in scales:
        for b in scales:
            signal = 100 * plain @ plain.T + a**2 * boats @ boats.T + b**2 * curve
            root = linalg.cholesky(signal + noise**2 * np.eye(n), lower=True)
            # The boats' effects, then eta at ten rows.
            cross = linalg.solve_triangular(root, np.hstack([a**2 * boats, signal[:, :10]]), lower=True)
            white = linalg.solve_triangular(root, y, lower=True)
            log_weights.append(-white @ white / 2 - np.log(root.diagonal()).sum() - a - b + np.log(a * b))
            means.append([np.log(a), np.log(b), *(white @ cross)])
            variances.append([0, 0, *(np.append(np.full(8, a**2), signal.diagonal()[:10]) - (cross**2).sum(axis=0))])
    weights = np.exp(log_weights - np.logaddexp.reduce(log_weights))
    mean = weights @ means
    sd = np.sqrt(weights @ (np.array(variances) + (means - mean) ** 2))

    found = fit.idata["posterior"]
    eta = (fit.draws(data[:10]).to_numpy()[0] - data["z"].mean()) / unit
    logs = np.log([found["group_1_scale"].to_numpy().ravel(), found["smooth_1_scale"].to_numpy().ravel()]).T
    assert_near(np.hstack([logs, found["group_1"].to_numpy()[0], eta]), mean, sd)
    assert fit.effects("boat")["mean"].to_numpy() == pytest.approx(unit * mean[2:10], abs=0.15 * unit * sd[2:10].max())


@pytest.mark.filterwarnings("ignore::adaptbases_pymc.ConvergenceWarning")
def test_the_intercept_and_the_scale_mix_among_thousands_of_well_informed_levels():
    rng, level = np.random.default_rng(0), np.repeat(np.arange(2000), 2)
    effect, trait = rng.normal(size=(2, 2000))
    data = pd.DataFrame(rng.random((4000, 2)), columns=["x", "y"]).assign(site=level, trait=trait[level])
    data["z"] = (effect + 2 * trait)[level] + rng.normal(0, 0.05, 4000)
    fit = ab.fit("z ~ trait + (1 | site)", data, family="gaussian", draws=200, tune=80, **FLAT, **RUN)
    table = fit.summary()
    line = stats.linregress(trait, data.groupby("site")["z"].mean())
    assert min(*table["ess"], fit.parameters()["ess"]["sd(1 | site)"]) > 100
    assert table["mean"].to_numpy() == pytest.approx([line.intercept, line.slope], abs=0.3 * line.stderr)
    assert table["sd"].to_numpy() == pytest.approx([line.intercept_stderr, line.stderr], rel=0.2)


def test_pm_sample_on_the_model_gives_the_same_posterior(survey):
    formula, options = "seen ~ s(log(depth), k=5) + (1 | boat)", {"regions": 0, "levels": 2, "roughness": False}
    # NUTS moves the scales apart from their effects, and so cannot follow a prior that lets them near zero.
    priors = {"group_scale": "LogNormal(-0.5, 0.4)", "smooth_scale": "LogNormal(-0.5, 0.4)"}
    fit = ab.fit(formula, survey, family="bernoulli", priors=priors, draws=400, tune=100, **options, **RUN)
    # PyTensor's default mode stays uncompiled for good, if a test without the compiler was the first to ask for it.
    quiet = {"progressbar": False, "compute_convergence_checks": False, "compile_kwargs": {"mode": "FAST_RUN"}}
    other = pm.sample(400, tune=100, chains=1, model=fit.model, random_seed=1, **quiet)

    def quantities(found):
        parts = [found[name].to_numpy()[0] for name in ("beta", "group_1", "smooth_1")]
        parts += [np.log(found[name].to_numpy()[0]) for name in ("group_1_scale", "smooth_1_scale")]
        return np.hstack([part.reshape(len(part), -1) for part in parts])

    ours = quantities(fit.idata["posterior"])
    assert_near(quantities(other["posterior"]), ours.mean(axis=0), ours.std(axis=0), 1 / effective_size(ours[None]))
