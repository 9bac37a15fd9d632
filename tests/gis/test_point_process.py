"""Presence-only records: against exact answers with the field off, and through the whole workflow."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from matplotlib import pyplot
from scipy import optimize

import adaptbases_pymc as ab

AREA = 250**2


@pytest.fixture
def model(land):
    return {"family": "point_process", "coords": ("x", "y"), "crs": land.crs}


def columns(table):
    return np.column_stack([np.ones(len(table)), table["elev"], table["cover"] == "wood"])


def assert_is_maximum_likelihood(fit, at_points, at_cells, exposure):
    def cost(beta):
        expected = exposure * np.exp(at_cells @ beta)
        return expected.sum() - (at_points @ beta).sum(), expected @ at_cells - at_points.sum(axis=0)

    best = optimize.minimize(cost, [-13, 0, 0], jac=True).x
    errors = np.sqrt(np.diag(np.linalg.inv(at_cells.T * exposure * np.exp(at_cells @ best) @ at_cells)))
    table = fit.summary()
    np.testing.assert_allclose((table["mean"] - best) / errors, 0, atol=0.3)
    np.testing.assert_allclose(table["sd"], errors, rtol=0.2)


def with_covariates(land):
    middles = land.nests // 250 * 250 + 125
    return middles.merge(land.cells, how="left").assign(x=land.nests["x"], y=land.nests["y"])


def test_it_is_the_poisson_process(land, process):
    assert_is_maximum_likelihood(process, columns(with_covariates(land)), columns(land.cells), AREA)
    total = process.total(cores=1)
    assert total["mean"].item() == pytest.approx(len(land.nests), rel=0.01)
    assert total["sd"].item() == pytest.approx(np.sqrt(len(land.nests)), rel=0.2)
    assert process.predict(land.cells, cores=1)["mean"].sum() * AREA == pytest.approx(total["mean"].item())
    with pytest.raises(ab.InputError, match="area="):
        process.total(land.cells)


def test_own_covariates_and_effort(land, model):
    points, cells = with_covariates(land), land.cells.assign(hours=1 + land.cells.index % 3)
    hours = (points[["x", "y"]] // 250 * 250 + 125).merge(cells)["hours"]
    points = points[np.random.default_rng(1).random(len(points)) < hours / 3].reset_index(drop=True)
    points.loc[9:, "elev"] += np.resize([0.06, -0.04], len(points) - 9)
    given = points.assign(elev=points["elev"].mask(points.index < 9))
    fit = land.fit("~ elev + cover", given, background=cells, area=AREA, offset="log(hours)", draws=400, **model)
    assert_is_maximum_likelihood(fit, columns(points), columns(cells), AREA * cells["hours"].to_numpy())
    assert (fit.data["cell_area"] == 0).sum() == 2 * (len(points) - 9)
    assert fit.residuals("response").dropna().sum() == pytest.approx(0, abs=5)
    assert fit.check().table.set_index("check").loc["overdispersion", "passed"]


def test_rasters_and_units_give_the_same_answer(land, process, model):
    table = process.predict(land.cells, cores=1)["mean"]
    from_rasters = land.fit("~ elev + cover", land.nests, background=land.rasters, draws=200, **model)
    assert len(from_rasters.data) == 9 * 1600
    np.testing.assert_allclose(from_rasters.predict(land.cells, cores=1)["mean"], table, rtol=0.04)
    tiny = land.fit("~ elev + cover", land.nests, background=land.cells, area=AREA * 1e20, draws=200, **model)
    np.testing.assert_allclose(tiny.predict(land.cells, cores=1)["mean"] * 1e20, table, rtol=0.04)


def test_a_boundary_is_a_window(land, model):
    with pytest.raises(ab.InputError, match=r"outside the window: \d+ rows"):
        land.fit("~ 1", land.nests, boundary=land.districts, **model)
    with pytest.warns(ab.DataWarning, match="outside the window"):
        fit = land.fit("~ 0 + name", land.nests, background=land.districts, missing="drop", draws=200, **model)
    xy = land.nests.to_numpy().T
    counts = [shapely.contains_xy(shape, *xy).sum() for shape in land.districts.geometry]
    np.testing.assert_allclose(fit.total(by=land.districts, cores=1)["mean"], counts, rtol=0.03)
    assert fit.data["cell_area"].sum() == pytest.approx(land.districts.area.sum())
    assert shapely.intersects_xy(land.districts.union_all(), *fit.patterns(3)[["x", "y"]].to_numpy().T).all()


def test_kinds_of_points_share_the_window(land, model):
    points = land.nests.assign(season=np.where(land.nests.index % 4, "wet", "dry"))
    fit = land.fit("~ season", points, background=land.cells, draws=200, **model)
    np.testing.assert_allclose(fit.total(fit.data, by="season", cores=1)["mean"], points.groupby("season").size(), 0.03)


def test_the_workflow_survives_saving(land, process, tmp_path):
    process.save(tmp_path / "fit.nc")
    fit = ab.load(tmp_path / "fit.nc")
    intensity = fit.predict(land.nests, cores=1)["mean"]
    np.testing.assert_allclose(intensity, process.predict(with_covariates(land), cores=1)["mean"])
    assert fit.check().table.set_index("check").drop("convergence")["passed"].all()
    assert fit.residuals().std() == pytest.approx(1, abs=0.07)
    score = fit.score(land.nests)
    assert score["log_score"] == pytest.approx(np.log(intensity / len(land.nests)).mean(), abs=0.01)
    assert score["gain"] == pytest.approx(score["log_score"] + np.log(1e8)) and score["gain"] > 0.05

    points = fit.patterns(200, seed=2)
    sizes = points.groupby("pattern").size()
    assert sizes.mean() == pytest.approx(len(land.nests), rel=0.02)
    assert sizes.var() == pytest.approx(2 * len(land.nests), rel=0.3)  # Poisson's own, and the intercept's
    assert points["elev"].mean() == pytest.approx(with_covariates(land)["elev"].mean(), abs=0.01)
    assert (points["x"] % 250).std() == pytest.approx(250 / np.sqrt(12), rel=0.02)

    fit.export(tmp_path / "cells.gpkg", cores=1)
    cells = geopandas.read_file(tmp_path / "cells.gpkg")
    assert cells["mean"] @ cells["cell_area"] == pytest.approx(len(land.nests), rel=0.01)
    assert fit.plot("mean").has_data() and fit.plot("residuals").has_data()
    pyplot.close("all")


@pytest.mark.filterwarnings("ignore::adaptbases_pymc.ConvergenceWarning")
def test_cross_validation_holds_out_ground(land, process, model):
    run = {"regions": 0, "levels": 0, "chains": 1, "draws": 50, "tune": 30, "cores": 1, "seed": 1, "progressbar": False}
    found = ab.cross_validate("~ elev + cover", land.nests, background=land.cells, folds=2, blocks=True, **model, **run)
    assert found.predictions["observed"].sum() == len(land.nests)
    pd.testing.assert_frame_equal(found.predictions[["x", "y"]], land.cells[["x", "y"]])
    in_sample = np.log(process.predict(land.nests, cores=1)["mean"]).mean() - 1
    assert found.scores["log_score"] == pytest.approx(in_sample, abs=0.04)


@pytest.mark.parametrize(
    ("formula", "changes", "cause"),
    [
        ("~ elev", lambda cells: {"background": None}, "no column"),
        ("~ 1", lambda cells: {"background": None}, "needs the window"),
        ("n ~ elev", lambda cells: {}, "start its formula with ~"),
        ("~ n", lambda cells: {}, "Only the points have 'n'"),
        ("~ elev", lambda cells: {"background": cells[cells["x"] > 505_000]}, r"outside the window: \d+ rows \(\d"),
        ("~ elev", lambda cells: {"background": pd.concat([cells, cells[:1]])}, "repeats a cell"),
        ("~ elev", lambda cells: {"background": cells.assign(elev=cells["elev"][1:])}, "lacks 'elev' in row 0"),
        ("~ elev", lambda cells: {"area": -1}, "positive"),
        ("n ~ 1", lambda cells: {"family": "poisson"}, "only for"),
    ],
)
def test_mistakes_are_named(formula, changes, cause, land, model):
    with pytest.raises(ab.InputError, match=cause):
        land.fit(formula, land.nests.assign(n=1.5), **model | {"background": land.cells} | changes(land.cells))


def test_the_field_does_not_depend_on_the_cells(land, model):
    """A cluster that no covariate explains, on cells of 250 m and of 125 m."""
    rng = np.random.default_rng(2)
    cluster = pd.DataFrame(rng.normal((503_000, 606_000), 600, (150, 2)), columns=["x", "y"])
    points, places = pd.concat([land.nests[::3], cluster]), land.cells[["x", "y"]]
    fine = pd.concat([places + shift for shift in 62.5 * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])])
    fits = [land.fit("~ 1", points, background=cells, levels=None, tune=50, **model) for cells in (places, fine)]
    coarse_map, fine_map = (fit.predict(places, cores=1) for fit in fits)
    assert list(fits[0].parameters().index) == list(fits[1].parameters().index)  # the same levels
    assert np.median(abs(coarse_map["eta_mean"] - fine_map["eta_mean"]) / fine_map["eta_sd"]) < 0.3
    assert fine_map["mean"].max() > 10 * fine_map["mean"].median()
    assert fits[1].total(cores=1)["mean"].item() == pytest.approx(len(points), rel=0.03)


def test_each_time_has_the_whole_window_and_its_own_totals(land, model):
    points = land.nests.assign(year=np.where(land.nests.index % 4, 2020, 2021))
    fit = land.fit("~ factor(year)", points, background=land.cells, time="year", spacetime="off", draws=200, **model)
    table = fit.total(by=[land.box(0, 0, 10_000, 10_000)], cores=1)
    assert table["year"].tolist() == [2020, 2021]
    np.testing.assert_allclose(table["mean"], points.groupby("year").size(), 0.03)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda points: {"elev": points["elev"] + 0.1}, "on average 0.1 above"),
        (lambda points: {"elev": points["elev"] * 3.28}, "'elev'"),
        (lambda points: {"elev": points["elev"].mask(points.index == 3, -9999)}, "neighbouring cells by only"),
        (lambda points: {"cover": "wood"}, "'cover' differs"),
        (lambda points: {"cover": points["cover"].mask(points.index < 4, "Wood")}, "No cell has cover = 'Wood'"),
    ],
)
def test_own_values_from_another_surface_give_way_to_the_cells(change, cause, land, process, model):
    points = with_covariates(land)
    with pytest.warns(ab.DataWarning, match=cause):
        fit = land.fit("~ elev + cover", points.assign(**change(points)), background=land.cells, **model)
    pd.testing.assert_frame_equal(fit.data, process.data)


def test_absences_are_no_points(land, model):
    absent = land.nests.index % 3 == 0
    records = land.nests.assign(occurrenceStatus=np.where(absent, "ABSENT", "PRESENT"), individualCount=1 - absent)
    with pytest.warns(ab.DataWarning, match=f"'occurrenceStatus' marks {absent.sum()} rows") as caught:
        fit = land.fit("~ 1", records, background=land.cells, **model)
    assert fit.data["points"].sum() == (~absent).sum() and len(caught) == 1
    with pytest.warns(ab.DataWarning, match="occurrenceStatus"):
        assert fit.score(records) == fit.score(land.nests[~absent])
    for name, column in {"presence": ~absent, "individualCount": 1 - absent, "status": records.iloc[:, 2]}.items():
        with pytest.warns(ab.DataWarning, match=f"'{name}' seems to mark absences"):
            land.fit("~ 1", land.nests.assign(**{name: column}), background=land.cells, **model)


def test_copies_of_points_are_named_and_rounding_is_not(land, model):
    with pytest.warns(ab.DataWarning, match="same point.* 31 rows"):
        land.fit("~ 1", pd.concat([land.nests, *[land.nests[:1]] * 30]), background=land.cells, **model)
    with pytest.warns(ab.DataWarning, match="repeat the exact place"):
        land.fit("~ 1", pd.concat([land.nests] * 2), background=land.cells, **model)
    land.fit("~ 1", land.nests // 2000 * 2000 + 900, background=land.cells, **model)


def test_a_background_raster_is_the_window_beside_other_rasters(land, model, tmp_path):
    searched = np.tile(np.arange(40) < 20, (40, 1)).astype("uint8")
    points = land.nests[land.nests["x"] < 505_000]
    window = {
        "background": land.write_raster(tmp_path / "searched.tif", searched, nodata=0),
        "rasters": land.rasters[0],
    }
    fit = land.fit("~ elev", points, draws=200, **window, **model)
    assert fit.data["cell_area"].sum() == pytest.approx(5e7)
    assert fit.total({"elev": land.rasters[0]}, cores=1)["mean"].item() == pytest.approx(len(points), rel=0.03)
    fit.export(tmp_path / "map.tif", cores=1)
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert np.isfinite(raster.read(1)).sum() == 800
    flags = land.write_raster(tmp_path / "flags.tif", searched)
    with pytest.warns(ab.DataWarning, match="50% of those hold 0"):
        land.fit("~ 1", points, background=flags, **model)
    assert land.fit("~ 1", points, background=flags, na_values=0, **model).data["cell_area"].sum() == pytest.approx(5e7)


def test_slight_gaps_do_not_add_up_and_a_runaway_is_named(land, model):
    rng, cells = np.random.default_rng(5), land.cells.assign(wet=np.sin(land.cells["x"] / 1300))
    points = cells.sample(4000, replace=True, weights=np.exp(cells["wet"]), random_state=rng)[["x", "y"]]
    points += rng.uniform(-125, 125, points.shape)
    with pytest.warns(ab.DataWarning, match="own 'wet' is on average"):
        fit = land.fit("~ wet", points.assign(wet=np.sin(points["x"] / 1300) + 0.008), background=cells, **model)
    assert fit.summary().loc["wet", "mean"] == pytest.approx(1, abs=0.1)

    # Counts that are already by cell pass no check of the points' own values.
    own = fit.data.assign(points=1, cell_area=0.0, wet=fit.data["wet"] + 3)
    table = pd.concat([fit.data, own, own.assign(points=-1, wet=fit.data["wet"])], ignore_index=True)
    with pytest.warns(ab.DataWarning) as caught:
        land.fit("points ~ wet", table, trials="cell_area", **model)
    assert any("own 'wet'" in str(each.message) and "run away" in str(each.message) for each in caught)
