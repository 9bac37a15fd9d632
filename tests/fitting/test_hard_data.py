"""What the default does for images, long series and sparse catches, and what it stores."""

import numpy as np
import pandas as pd
import pytest

import adaptbases_pymc as ab
from adaptbases_pymc.api import posterior_of
from adaptbases_pymc.field.images import is_image
from adaptbases_pymc.field.settings import settings_for
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec
from adaptbases_pymc.model.assembly import prepare
from adaptbases_pymc.pymc.conditional import state_at
from adaptbases_pymc.running.stepper import Stepper

RUN = {"coords": ("x", "y"), "seed": 1, "cores": 1, "progressbar": False}
SHORT = pytest.mark.filterwarnings("ignore::adaptbases_pymc.ConvergenceWarning")


def lattice(noise):
    x, y = np.mgrid[:30, :30].reshape(2, -1) * 10.0
    return pd.DataFrame(
        {"x": x, "y": y, "z": np.sin(x / 25) * np.cos(y / 35) + np.random.default_rng(0).normal(0, noise, 900)}
    )


def regression_of(data, family, time=None, **options):
    spec = ModelSpec("z ~ 1", coords=("x", "y"), family=family, time=time)
    return prepare(*Design.learn(spec, data), settings_for("default", **options), False)


def test_an_image_is_a_lattice_with_little_noise():
    quiet, noisy = lattice(0.02), lattice(0.5)
    xy = quiet[["x", "y"]].to_numpy()
    assert is_image(xy, quiet["z"].to_numpy()) and not is_image(xy, noisy["z"].to_numpy())
    scattered = np.random.default_rng(1).uniform(0, 300, (900, 2))
    assert not is_image(scattered, np.sin(scattered[:, 0] / 25))
    image, survey = (regression_of(data, "gaussian").parts[0].field.layout for data in (quiet, noisy))
    assert image.levels.depth < survey.levels.depth and survey.has_features and not image.has_features
    asked = regression_of(quiet, "gaussian", free_knots=True, levels=6).parts[0].field.layout
    assert asked.settings.free_knots and asked.levels.depth == 6


@pytest.mark.parametrize(
    ("times", "asked", "knots", "cliffs"), [(5, None, True, True), (30, None, False, False), (30, True, True, True)]
)
def test_a_series_leaves_out_the_features_that_could_not_move(times, asked, knots, cliffs):
    data = lattice(0.5).assign(year=np.arange(900) % times)
    settings = regression_of(data, "gaussian", "year", free_knots=asked, cliffs=asked).parts[0].field.layout.settings
    assert (settings.free_knots, settings.cliffs) == (knots, cliffs)


@pytest.mark.parametrize("levels", [4, 5, 6])
def test_the_roughness_map_is_whole_over_the_data_and_fades_away_from_them(levels):
    x, y = np.mgrid[:60, :60].reshape(2, -1) * 1.0
    data = pd.DataFrame({"x": x, "y": y, "z": np.arange(3600) % 2})[(x < 30) | (y < 30)]
    support = regression_of(data, "bernoulli", levels=levels).parts[0].field.layout.roughness.support.reshape(24, 24)
    assert support[:12] == pytest.approx(1) and support[:, :12] == pytest.approx(1) and not support[15:, 15:].any()


def test_the_aral_sea_does_not_ring(data_dir):
    sea = pd.read_csv(data_dir / "aral.csv").dropna()
    fit = ab.fit("log(chl) ~ 1", sea, **RUN | {"coords": ("X", "Y")}, family="gaussian")
    mapped, seen = fit.predict(fit.grid(), cores=1)["mean"], np.log(sea["chl"])
    assert seen.min() - 0.2 < mapped.min() and mapped.max() < seen.max() + 0.2


@SHORT
def test_the_knee_of_sparse_catches_lies_among_them(tmp_path):
    data = lattice(0).assign(z=lambda d: np.random.default_rng(2).poisson(np.exp(3 * d["z"] - 2)))
    made = ab.fit("z ~ 1", data, **RUN, family="negative_binomial", draws=3, tune=15, chains=1)
    made.save(tmp_path / "fit.nc")
    posterior, caught = posterior_of(fit := ab.load(tmp_path / "fit.nc")), data["z"].to_numpy() > 0
    levels = next(posterior.field.parts(posterior.training.xy))[1]
    np.testing.assert_allclose(posterior.pooled["field_knee"], levels[:, caught].mean(axis=1), atol=1e-5)
    assert (posterior.pooled["field_knee"] > levels.mean(axis=1) + 0.5).all()
    point = {
        fit.model[name]: draws[0] for name, draws in posterior.pooled.items() if name in ("field_gamma", "field_seed")
    }
    knee = fit.model["field_knee"].eval(point, mode="FAST_COMPILE", on_unused_input="ignore")
    assert knee == pytest.approx(posterior.pooled["field_knee"][0], abs=1e-5)


@pytest.mark.parametrize("noise", [0.003, 0.5])
def test_rounding_a_draw_moves_eta_by_a_small_part_of_its_uncertainty(noise):
    regression = regression_of(lattice(noise).assign(year=np.arange(900) % 4), "gaussian", "year")
    stepper, rng, etas, errors = Stepper(regression, "fast", 1), np.random.default_rng(0), [], []
    point = regression.start(rng)
    stepper.begin(rng, 90, 0)
    for sweep in range(110):
        point, _ = stepper.step(point)
        if sweep >= 90:
            etas.append(state_at(stepper.groups[0], point).eta)
            errors.append(state_at(stepper.groups[0], stepper.draw(point)).eta - etas[-1])
    assert 0 < np.std(errors) < 0.12 * np.std(etas, axis=0).mean()


def test_a_divergence_leaves_no_mark_on_the_draw():
    spec = ModelSpec("z ~ 1", coords=("x", "y"), family="gaussian", time="year", spacetime="ar1")
    learned = Design.learn(spec, lattice(0.5).assign(year=np.arange(900) % 4))
    stepper = Stepper(regression := prepare(*learned, settings_for("default"), False), "fast", 1)
    stepper.begin(rng := np.random.default_rng(0), 1, 1)
    point, _ = stepper.step(regression.start(rng))
    stepper.steps.stop_tuning()
    stepper.main.tunings[0].moves[-1].step_size = np.float64(1e200)
    point, statistics = stepper.step(point)
    assert statistics["field_divergent"] and all(np.isfinite(each).all() for each in stepper.draw(point).values())


@SHORT
def test_a_saved_fit_takes_a_third_of_the_room_of_its_draws(tmp_path):
    data = lattice(0.5).assign(year=np.arange(900) % 6)
    fit = ab.fit("z ~ 1", data, **RUN, family="gaussian", time="year", draws=150, tune=30, chains=1)
    fit.save(tmp_path / "fit.nc")
    draws = sum(fit.idata["posterior"][name].nbytes for name in ("field_gamma", "spacetime_modes"))
    assert (tmp_path / "fit.nc").stat().st_size - 500_000 < draws / 3
    pd.testing.assert_frame_equal(ab.load(tmp_path / "fit.nc").predict(data[:50]), fit.predict(data[:50]))


@SHORT
@pytest.mark.parametrize(
    ("role", "prior", "words"),
    [
        (
            "dispersion",
            "Gamma(400, 4000)",
            r"dispersion lies at the top.*least expected response lies in the.*student_t",
        ),
        ("dispersion", "Gamma(400, 100)", r"dispersion lies at the bottom"),
        ("group_scale", "HalfNormal(0.02)", r"group_scale lies at the top"),
        ("time_intercept_scale", "HalfNormal(0.01)", r"time_intercept_scale lies at the top"),
        ("level_scale", "HalfNormal(0.01)", r"level_scale lies at the top.*near x = .*for outliers\."),
    ],
)
def test_a_check_names_any_prior_that_fights_the_data(role, prior, words):
    data = lattice(0.5).assign(year=np.arange(900) % 3, boat=np.arange(900) % 7)
    data["z"] += 0.5 * data["boat"] + data["x"] / 40 + 3 * data["year"]
    options = {"level_scales": "shared"} if role == "level_scale" else {"time": "year", "time_intercept": "iid"}
    options |= {"spacetime": "off"} if role.startswith("time") else {}
    fit = ab.fit("z ~ (1 | boat)", data, **RUN, family="gaussian", priors={role: prior}, draws=20, tune=80, **options)
    found = fit.check().table.set_index("check").loc["scale priors"]
    assert not found["passed"] and pd.Series([found["advice"]]).str.contains(words).all(), found["advice"]
