"""Hotspots, boundaries and components, on a field with one known peak and one known cliff."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import adaptbases_pymc as ab
from adaptbases_pymc.cli import main
from adaptbases_pymc.model.scores import auc

pytestmark = pytest.mark.filterwarnings("ignore::adaptbases_pymc.ConvergenceWarning")
RUN = {"draws": 80, "tune": 60, "seed": 1, "cores": 1, "progressbar": False}
TINY = RUN | {"draws": 6, "tune": 8}


@pytest.fixture(scope="module")
def survey():
    """In metres, under other names, and with five times the counts."""
    data = ab.simulate("escarpment", 3500, family="poisson", seed=3)
    data = data.assign(z=np.random.default_rng(0).poisson(5 * data["mean"]), eta=data.eta + np.log(5))
    gap = (data.y - 2.6 - 0.6 * np.sin(1.4 * data.x + 0.5)).abs()
    return data.assign(east=5e5 + 1000 * data.x, north=1000 * data.y, gap=gap).set_axis(data.index + 100)


@pytest.fixture(scope="module")
def found(survey):
    return ab.fit("z ~ x1 + x2", survey[:2500], coords=("east", "north"), family="poisson", **RUN)


@pytest.fixture(scope="module")
def uniform():
    data = ab.simulate("stationary", 1500, family="poisson", seed=3)
    data["z"] = np.random.default_rng(0).poisson(np.exp(data.x1 + np.sin(data.x) * np.cos(data.y)))
    return ab.fit("z ~ x1 + x2", data, coords=("x", "y"), family="poisson", **RUN)


def title(fit, kind):
    return " ".join(fit.plot(kind, fit.grid(40), ax=Figure().subplots()).get_title().split())


def test_the_peak_is_found_in_the_users_units(found):
    spots = found.hotspots()
    assert list(spots) == ["east", "north", "probability", "height", "width"]
    (peak,) = spots[spots.probability >= 0.8].itertuples()
    assert np.hypot(peak.east - 501_400, peak.north - 1300) < 100
    assert peak.height == pytest.approx(4, abs=1) and peak.width == pytest.approx(220, abs=70)
    top = pd.DataFrame({"east": [peak.east], "north": peak.north, "x1": 0, "x2": 0})
    assert peak.height == pytest.approx(found.components(top).knots[0], rel=0.05)


def test_the_cliff_is_found(found, survey):
    new = survey[2500:].query("gap < 0.07 or gap > 0.25")
    chance = found.boundaries(new[["east", "north"]])
    assert chance.index.equals(new.index) and chance[new.gap < 0.07].mean() > 0.7 > 0.02 > chance[new.gap > 0.25].mean()
    assert auc((new.gap < 0.07).to_numpy(float), np.ones(len(new)), chance.to_numpy()) > 0.95


def test_the_local_term_lowers_the_error(found, survey):
    without = ab.fit("z ~ x1 + x2", survey[:2500], coords=("east", "north"), family="poisson", regions=0, **RUN)
    errors = [(fit.predict(survey[2500:]).eta_mean - survey.eta[2500:]).std() for fit in (found, without)]
    assert errors[0] < 0.85 * errors[1]
    for question in (without.hotspots, without.boundaries):
        with pytest.raises(ab.InputError, match="Fit again"):
            question()


def test_a_uniform_field_has_neither_and_its_maps_say_so(uniform, found):
    assert (uniform.hotspots().probability < 0.8).all() and uniform.boundaries().max() < 0.5
    for kind in ("knots", "bandwidth", "boundaries"):
        assert "found" in title(uniform, kind) and "found" not in title(found, kind)
    assert "sides of the cliffs" in title(found, "regions")


def test_components_add_up_and_put_each_feature_in_its_own_column(found, survey):
    new = survey[2500:]
    parts = found.components(new)
    assert list(parts) == ["Intercept", "x1", "x2", "field", "cliffs", "knots", "row_term"]
    pd.testing.assert_series_equal(parts.sum(axis=1), found.predict(new).eta_mean, check_names=False)
    np.testing.assert_allclose(parts.x1, new.x1 * found.summary().loc["x1", "mean"])
    peak = 4 * np.exp(-((new.x - 1.4) ** 2 + (new.y - 1.3) ** 2) / (2 * 0.22**2))
    assert parts.knots.corr(peak) > 0.9 and parts.cliffs.corr(new.field - peak) > 0.9


@pytest.mark.parametrize(
    ("formula", "model", "columns"),
    [
        (
            "z ~ gear * x1 + s(x2) + (1 | boat)",
            {"family": "negative_binomial", "offset": "log(hooks)", "time": "year", "varying": ["x1"]},
            {"gear", "gear:x1", "s(x2)", "boat", "offset", "spacetime", "varying(x1)"},
        ),
        ("mass ~ 1", {"family": "delta_gamma"}, {"Intercept", "presence", "knots"}),
        ("mass ~ 0 + x1", {"family": "gaussian", "regions": 3}, {"x1", "regions"}),
    ],
)
def test_every_kind_of_term_has_a_column(survey, formula, model, columns):
    data, rng = survey[:150], np.random.default_rng(0)
    labels = {"gear": ["net", "line", "pot]"], "boat": list("abcde"), "year": [2001, 2002], "hooks": [1, 2]}
    data = data.assign(mass=data.z * rng.gamma(3, 50, 150), **{k: rng.choice(v, 150) for k, v in labels.items()})
    fit = ab.fit(formula, data, coords=("x", "y"), **model, **TINY)
    parts = fit.components()
    assert columns <= set(parts) and fit.boundaries().between(0, 1).all()
    np.testing.assert_allclose(parts.sum(axis=1), fit.predict().eta_mean, atol=1e-4)
    if model["family"] == "delta_gamma":
        assert list(fit.hotspots())[-1] == "part"


def test_the_report_lists_the_hotspots_unless_it_hides_the_sites(found, tmp_path):
    place = f">{found.hotspots().iloc[0, 0]:,.0f}<"
    for sites in (True, False):
        found.report(tmp_path / "report.html", found.grid(5) if sites else None, sites=sites)
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        assert ("Peaks and pits" in page, place in page) == (sites, sites)


def test_the_shell_gives_the_same_from_a_saved_fit(found, survey, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    found.save("fit.nc")
    (new := survey[2500:2540].reset_index(drop=True)).to_csv("new.csv", index=False)
    assert main(["hotspots", "fit.nc", "--out", "spots.csv"]) == 0 and "probability" in capsys.readouterr().out
    pd.testing.assert_frame_equal(pd.read_csv("spots.csv"), found.hotspots())
    for name in ("boundaries", "components"):
        assert main([name, "fit.nc", "new.csv", "--out", f"{name}.csv"]) == 0
    np.testing.assert_allclose(pd.read_csv("boundaries.csv").boundary, found.boundaries(new))
    np.testing.assert_allclose(pd.read_csv("components.csv").eta_knots, found.components(new).knots, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {"n_knots", "n_cliffs"}),
        ({"cliffs": False}, {"n_knots"}),
        ({"regions": 0, "cliffs": True}, {"n_cliffs"}),
        ({"free_knots": False, "cliffs": False}, set()),
        ({"edge_width": 0.2}, {"n_knots", "centres"}),
        ({"priors": {"local_scale": "HalfNormal(1)"}}, {"n_knots", "centres"}),
        ({"level_basis": "bisquare"}, {"n_knots", "centres"}),
    ],
)
def test_the_options_choose_the_local_term(survey, options, expected):
    fit = ab.fit("z ~ 1", survey[:80], coords=("x", "y"), family="poisson", **TINY, **options)
    assert {
        role for role in ("n_knots", "n_cliffs", "centres") if f"field_{role}" in fit.idata["posterior"]
    } == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free_knots": True, "regions": 4}, "takes the place of regions"),
        ({"cliffs": True, "preset": "paper"}, "takes the place of regions"),
        ({"free_knots": True, "regions": 0, "priors": {"bandwidth": "Gamma(2, 1)"}}, "takes the place of regions"),
        ({"cliffs": True, "levels": 0}, "needs spline levels"),
        ({"regions": 0, "priors": {"height": "HalfNormal(1)"}}, "has neither"),
    ],
)
def test_options_that_would_go_unused_are_refused(survey, options, message):
    with pytest.raises(ab.InputError, match=message):
        ab.fit("z ~ 1", survey[:80], coords=("x", "y"), family="poisson", **TINY, **options)
