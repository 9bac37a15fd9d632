"""Totals by polygon agree with cutting every cell's square exactly."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import adaptbases_pymc as ab


@pytest.fixture(scope="module")
def squares(land):
    return shapely.buffer(shapely.points(land.cells[["x", "y"]].to_numpy()), 125, cap_style="square")


@pytest.fixture(scope="module")
def draws(land, fitted):
    return fitted.draws(land.cells, "mean").to_numpy()[0]


@pytest.fixture(scope="module")
def zones(land):
    ring = shapely.Point(504_321, 605_432).buffer(3000).difference(shapely.Point(504_000, 605_000).buffer(700))
    shapes = [ring, land.box(1010, 1010, 1020, 1030), land.box(0, 0, 10_000, 10_000), ring.buffer(-900)]
    return geopandas.GeoDataFrame({"mean": range(4)}, list("dcba"), geometry=shapes, crs=land.crs)


def overlaps(shapes, squares):
    return shapely.area(shapely.intersection(np.asarray(shapes)[:, None], squares))


@pytest.mark.parametrize("system", [None, 4326, 3857])
def test_sums_are_exact_in_any_system(system, land, fitted, zones, squares, draws):
    given = zones if system is None else zones.set_geometry(zones.segmentize(200)).to_crs(system)
    table = fitted.total(land.cells, by=given, area=250**2, cores=1)
    expected = draws @ overlaps(zones.geometry, squares).T
    np.testing.assert_allclose(table[["mean", "sd"]].T, [expected.mean(axis=0), expected.std(axis=0, ddof=1)], 1e-5)
    np.testing.assert_allclose(table["covered"], 1, 1e-5)
    assert list(table.index) == list("dcba") and table.crs == given.crs and list(table["mean_input"]) == [0, 1, 2, 3]


def test_means_exceedance_and_groups(land, fitted, zones, squares, draws):
    weights = overlaps(zones.geometry, squares)
    expected = draws @ weights.T / weights.sum(axis=1)
    limit = float(np.median(expected[:, 0]))
    table = fitted.total(by=zones, statistic="mean", threshold=limit, cores=1)
    np.testing.assert_allclose(table["mean"], expected.mean(axis=0))
    np.testing.assert_allclose(table["exceedance"], (expected > limit).mean(axis=0))
    years = pd.concat([land.cells.assign(year=2001), land.cells.assign(year=2000, elev=1.5)])
    both = fitted.total(years, by=[zones, "year"], statistic="mean", cores=1)
    assert list(both["year"]) == [2000, 2001] * 4
    np.testing.assert_allclose(both["mean"][1::2], table["mean"])


@pytest.mark.parametrize("step", [125, 1000])
def test_people_are_counted_once(step, land, fitted, squares, draws, tmp_path):
    side = 10_000 // step
    people = np.random.default_rng(1).uniform(0, 50, (side, side))
    path = land.write_raster(tmp_path / "people.tif", people, step=step)
    fine = np.kron(people, np.ones((step // 125,) * 2)) / (step // 125) ** 2
    by_cell = fine.reshape(40, 2, 40, 2).sum(axis=(1, 3)).ravel()
    table = fitted.total(by=land.folder / "districts.gpkg", population=path, cores=1)
    row, column = np.mgrid[:80, :80].reshape(2, -1)
    pixels = [
        land.box(125 * x, 9875 - 125 * y, 125 * x + 125, 10_000 - 125 * y) for x, y in zip(column, row, strict=True)
    ]
    cases = fine.ravel() * draws.mean(axis=0)[row // 2 * 40 + column // 2]
    np.testing.assert_allclose(table["mean"], overlaps(land.districts.geometry, pixels) @ cases / 125**2)
    assert fitted.total(population=path, cores=1)["mean"].item() == pytest.approx(by_cell @ draws.mean(axis=0))


def test_a_clipped_grid_is_not_clipped_twice(land, fitted, squares, draws):
    expected = overlaps(land.districts.geometry, squares) @ draws.mean(axis=0)
    grid = fitted.grid(None, boundary=land.districts)
    assert grid["cell_area"].sum() == pytest.approx(land.districts.area.sum())
    np.testing.assert_allclose(fitted.total(grid, by=land.districts, area="cell_area", cores=1)["mean"], expected)
    np.testing.assert_allclose(fitted.total(by=land.districts, boundary=land.districts, cores=1)["mean"], expected)
    whole = fitted.total(land.cells, boundary=land.districts, area=250**2, cores=1)
    assert whole["mean"].item() == pytest.approx(expected.sum())


def test_polygons_beyond_the_grid_say_so(land, fitted):
    shapes = [land.box(9000, 0, 13_000, 1000), land.box(20_000, 0, 21_000, 1000)]
    with pytest.warns(ab.DataWarning, match=r"No cell reaches the polygons in row 1.*under 90%.*row 0"):
        table = fitted.total(by=shapes, cores=1)
    assert table["covered"].tolist() == pytest.approx([0.25, 0]) and table["mean"].isna().tolist() == [False, True]
    with pytest.raises(ab.InputError, match="No polygon overlaps"):
        fitted.total(by=shapes[1])
    with pytest.raises(ab.InputError, match="no polygon in 150 rows"):
        fitted.total(by=land.folder / "sites.gpkg")
    bow = shapely.Polygon(np.array([(0, 0), (2, 2), (2, 0), (0, 2)]) * 1000 + (501_000, 601_000))
    with pytest.warns(ab.DataWarning, match="invalid polygons in row 0"):
        assert fitted.total(by=bow, cores=1)["covered"].item() == pytest.approx(1)


def test_cells_may_be_shapes_in_another_system(land, fitted, zones, squares):
    expected = fitted.total(land.cells, by=zones[:2], area=1, cores=1)["mean"]
    cells = geopandas.GeoDataFrame(land.cells[["elev", "cover"]], geometry=squares, crs=land.crs)
    np.testing.assert_allclose(fitted.total(cells, by=zones[:2], area=1, cores=1)["mean"], expected)
    turned = land.cells.assign(x=land.cells["x"] + 0.1 * (land.cells["y"] - 605_000) + np.sin(land.cells["x"]))
    with pytest.warns(ab.DataWarning, match="not form a regular grid"):
        np.testing.assert_allclose(fitted.total(turned, by=zones[:1], area=1, cores=1)["mean"], expected[:1], 0.02)
