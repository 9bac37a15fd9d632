"""The PyMC model's density against SciPy's, and against the one that the sampler uses."""

import numpy as np
import pytensor
import pytest
from proofs import (
    FREE,
    TAME,
    coordinates_at,
    dense_eta,
    layout_of,
    prior_draws,
    sampler_view,
    small_regression,
    with_rows,
)
from pytensor.compile.mode import Mode
from scipy import special, stats

from adaptbases_pymc.field import roughness
from adaptbases_pymc.field.levels import split_keys

CASES = {
    "bernoulli": {"preset": "paper", "priors": TAME | {"level_scale": "InverseGammaVariance(3, 0.5, 0.6)"}},
    "binomial": {
        "levels": 4,
        "level_basis": "bisquare",
        "edge_width": 0,
        "level_scales": "free",
        "priors": TAME | {"bandwidth": "Uniform(0.5, 2)"},
    },
    "poisson": {"levels": 0, "row_term": False, "priors": TAME | {"local_scale": "Exponential(3)"}},
    "negative_binomial": {"levels": 4},
    "gaussian": {"levels": 1, "priors": TAME | {"dispersion": "LogNormal(-1, 0.3)"}},
}


def log_prior(prior, x):
    if prior.name == "InverseGammaVariance":
        shape, scale, upper = prior.parameters
        variance = stats.invgamma(shape, scale=scale)
        return (variance.logpdf(x**2) + np.log(2 * x) - variance.logcdf(upper**2)).sum()
    distribution = {
        "HalfNormal": lambda sigma: stats.halfnorm(scale=sigma),
        "Exponential": lambda rate: stats.expon(scale=1 / rate),
        "Gamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
        "LogNormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
        "Uniform": lambda lower, upper: stats.uniform(lower, upper - lower),
        "LogUniform": stats.loguniform,
    }[prior.name](*prior.parameters)
    return distribution.logpdf(x).sum()


def global_prior(layout, values):
    settings, priors, scales = layout.settings, layout.settings.priors, values["level_scale"]
    if settings.level_scales == "tied":
        total = log_prior(priors["level_scale"], scales[0])
        excess = settings.damped * (scales[:-1] / priors["level_scale"].quantile(0.5) - 1).clip(0)
        expected = scales[:-1] * np.exp(-0.4 * excess)
        expected[-1:] *= 1.7
        total += log_prior(priors["level_ratio"], scales[1:] / expected) - np.log(expected).sum()
    else:
        total = log_prior(priors["level_scale"], scales)
    level, index = split_keys(layout.levels.keys)
    sd = np.broadcast_to(scales, layout.levels.depth)[level - 1]
    if settings.roughness:
        total += log_prior(priors["roughness"], values["roughness_scale"])
        total += stats.norm.logpdf(values["roughness"], 0, values["roughness_scale"]).sum()
        cell = np.floor((index + 0.5) / 2 ** level[:, None] * roughness.CELLS).clip(0, roughness.CELLS - 1)
        surface = roughness.BLUR @ values["roughness"] @ roughness.BLUR.T
        surface -= settings.centre_roughness * surface.ravel() @ layout.levels.cell_shares
        surface *= layout.levels.cell_support.reshape(surface.shape) if settings.tapered else 1
        raw = np.exp(surface / np.hypot(1, surface / layout.roughness.clip))
        multiplier = raw[tuple(cell.T.astype(int))] / np.sqrt(raw.ravel() ** 2 @ layout.levels.cell_shares)
        sd = np.where(level >= roughness.FIRST_LEVEL, layout.roughness.boosted(sd, multiplier), sd)
    return total + stats.norm.logpdf(values["gamma"], 0, sd).sum() - np.log(2**31 - 1)


def local_prior(layout, values):
    priors, partition, scale = layout.settings.priors, layout.partition, values["local_scale"]
    counts, number = (values["knots"] >= 0).sum(axis=1), stats.poisson(*priors["knots"].parameters)
    total = (number.logpmf(counts) - number.logcdf(np.minimum(layout.slots, partition.sizes))).sum()
    total -= np.log(special.comb(partition.sizes, counts)).sum()
    total += log_prior(priors["bandwidth"], values["bandwidth"]) + log_prior(priors["local_scale"], scale)
    total += stats.norm.logpdf(values["delta"], 0, scale[:, None]).sum()
    if layout.settings.region_constant:
        total += stats.norm.logpdf(values["constant"], 0, 3 * scale).sum()
    return total - partition.moving * partition.regions * np.log(25 * partition.occupied.mean())


def feature_prior(layout, values):
    ground, steps = layout.ground, np.diff(values["cliff_path"], axis=1) @ [1, 1j]
    total = (stats.geom.logpmf(values["cliff_segments"], 0.6) - stats.geom.logcdf(32, 0.6)).sum()
    for role, first, further, most in (("n_knots", 0.12, 0.55, 40), ("n_cliffs", 0.05, 0.005, 4)):
        weights = np.append(1, first * further ** np.arange(most))
        total += np.log(weights[values[role].item()] / weights.sum())
    total += log_prior(layout.settings.priors["bandwidth"], values["bandwidth"])
    total += stats.norm.logpdf([*values["delta"], *values["cliff_height"]], 0, 1.5).sum()
    total += stats.loguniform.logpdf(values["cliff_width"], 0.01, 0.06).sum()
    total += (stats.lognorm.logpdf(abs(steps), 0.5, scale=0.55) - np.log(abs(steps))).sum()
    total += stats.wrapcauchy.logpdf(np.diff(np.angle(steps)) % (2 * np.pi), np.exp(-0.4)).sum()
    return (
        total - 40 * np.log(25 * ground.knot_cells.mean()) - 4 * np.log(2 * np.pi * np.ptp(ground.box, axis=0).prod())
    )


def roles(point):
    return {name.removeprefix("field_"): value for name, value in point.items()}


def scipy_density(regression, point):
    observed = regression.parts[0].rows
    family, layout, y, dispersion = (
        regression.parts[0].family.name,
        layout_of(regression),
        observed.y,
        point.get("dispersion"),
    )
    eta = dense_eta(regression, {name: value[None] for name, value in point.items()})[0]
    local = feature_prior if layout.has_features else local_prior
    total = local(layout, roles(point)) + stats.norm.logpdf(point["beta_standard"], 0, [0.7, 0.5]).sum()
    if layout.levels.depth:
        total += global_prior(layout, roles(point))
    if dispersion is not None:
        total += log_prior(layout.settings.priors["dispersion"], dispersion)
    if family == "gaussian":
        rows = stats.norm.logpdf(y, eta, y.std() * dispersion)
    elif family == "negative_binomial":
        rows = stats.nbinom.logpmf(y, dispersion**-2, 1 / (1 + np.exp(eta) * dispersion**2))
    elif family == "poisson":
        rows = stats.poisson.logpmf(y, np.exp(eta))
    else:
        rows = stats.binom.logpmf(y, observed.trials, special.expit(eta))
    return total + rows @ observed.weights


@pytest.fixture(scope="module", params=CASES)
def case(request):
    """A regression with offsets and weights, its model's density, and points drawn from its prior."""
    regression = small_regression(
        request.param, 24, regions=2, candidates=9, fewest_region_rows=5, **CASES[request.param]
    )
    regression = with_rows(regression, weights=np.linspace(0.5, 2, 24), offset=np.linspace(-0.3, 0.3, 24))
    draws = prior_draws(regression, 3)
    with pytensor.config.change_flags(cxx=""):
        logp = regression.model().compile_logp(mode=Mode(linker="py", optimizer=None))
    return regression, logp, [{name: np.array(draws[name][i]) for name in draws} for i in range(3)]


def test_model_logp_is_the_normalised_density(case):
    regression, logp, points = case
    for point in points:
        assert logp(point) == pytest.approx(scipy_density(regression, point), abs=1e-5)


def test_the_default_models_logp_is_the_normalised_density():
    regression = small_regression("negative_binomial", 24, priors=FREE, levels=4)
    draws = prior_draws(regression, 3) | {"field_n_knots": np.array([[0], [2], [40]]), "field_n_cliffs": np.arange(3)}
    with pytensor.config.change_flags(cxx=""):
        logp = regression.model().compile_logp(mode=Mode(linker="py", optimizer=None))
    for point in ({name: np.array(draws[name][i]) for name in draws} for i in range(3)):
        assert logp(point) == pytest.approx(scipy_density(regression, point), rel=1e-6)
    for role, value in (("n_knots", 41), ("n_cliffs", -1), ("knot_xy", 9), ("cliff_segments", 0), ("cliff_width", 1)):
        assert logp(point | {f"field_{role}": np.full_like(point[f"field_{role}"], value)}) == -np.inf


def test_impossible_values_have_no_density(case):
    _, logp, (point, *_) = case
    for first_slots in ([1, 1], [1, 0], [-1, 0], [0, 99], [0, -2]):
        knots = np.full_like(point["field_knots"], -1)
        knots[0, :2] = first_slots
        assert logp(point | {"field_knots": knots}) == -np.inf
    assert logp(point | {"field_bandwidth": -point["field_bandwidth"]}) == -np.inf
    if "field_centres" in point:
        assert logp(point | {"field_centres": point["field_centres"] + 5}) == -np.inf


def test_the_sampler_sees_the_same_density(case):
    regression, logp, points = case
    conditional, gaps = sampler_view(regression), []
    # The trajectory holds these fixed.
    fixed = {name: value for name, value in points[0].items() if name.endswith(("knots", "centres", "width"))}
    fixed |= {name: value for name, value in points[0].items() if name == "dispersion"}
    for point in (point | fixed for point in points):
        space, state = coordinates_at(conditional, point)
        joint = space.joint
        value, _ = space.evaluate(np.zeros(space.size), with_value=True)
        # The sampler works with logs, a logit and whitened coefficients, and leaves out the empty slots.
        value -= sum(np.log(values).sum() for name, values in point.items() if name.endswith("scale"))
        value -= np.log(space._coefficients.spread).sum() + np.log(space._parameters.spread).sum()
        value -= np.log(joint.bend * (1 - joint.bend)) if joint.bent else 0
        regions = state.regions
        spare = stats.norm.logpdf(regions.coefficients, 0, regions.scale[:, None])
        value += spare[np.arange(spare.shape[1]) > regions.counts[:, None]].sum()
        if not layout_of(regression).settings.region_constant:
            value -= spare[:, 0].sum()
        gaps.append(logp(point) - value)
    # The local term is in single precision, and a prior draw can have a log density of many thousands.
    assert np.ptp(gaps) < max(1e-3, 1e-6 * max(abs(logp(point | fixed)) for point in points))
