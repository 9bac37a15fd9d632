"""A total says what it covers, and warns when that is less, or more, than was asked."""

import shlex

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import adaptbases_pymc as ab
from adaptbases_pymc.cli import main

ELEVATION = np.tile(np.linspace(1, 3, 10), (10, 1))


def raster(values):
    """Over the square of 10 km, with its first row in the south."""
    steps = (np.arange(len(values)) + 0.5) * 10_000 / len(values)
    return xr.DataArray(values, {"y": 600_000 + steps, "x": 500_000 + steps}, attrs={"crs": "EPSG:32632"})


@pytest.fixture(scope="module")
def even(land):
    """Its response is 1 everywhere, so a total is the area or the number of people."""
    sites = land.sites[["x", "y"]].assign(z=np.random.default_rng(1).normal(1, 1e-4, 150))
    ground = {"rasters": {"elev": raster(ELEVATION)}, "boundary": land.box(0, 0, 10_000, 10_000)}
    return land.fit("z ~ elev", sites, coords=("x", "y"), crs=land.crs, family="gaussian", **ground)


@pytest.fixture(scope="module")
def cloudy():
    return {"elev": raster(np.where(np.arange(10)[:, None] < 3, np.nan, ELEVATION))}


def result(table):
    return table[["mean", "covered"]].to_numpy()[0]


def test_a_total_states_its_area_and_unit(even, land):
    assert even.total().attrs["covers"] == "100 places, whose areas in m² add up to 100,000,000"
    assert even.total(land.cells, area=6.25).attrs["covers"] == "1,600 places, whose areas in hectares add up to 10,000"


def test_gaps_inside_a_boundary_are_measured(even, cloudy, land):
    with pytest.warns(ab.DataWarning, match="only 70% of the boundary"):
        assert result(even.total(cloudy)) == pytest.approx([7e7, 0.7], 1e-3)
    grid = even.grid(None, rasters=cloudy)
    for call in (even.total, lambda cells, area: even.total(cells, boundary=land.box(0, 0, 1e4, 1e4), area=area)):
        with pytest.warns(ab.DataWarning, match="only 70% of the boundary"):
            call(grid, area="cell_area")
    assert even.total(grid[:20], area="cell_area")["mean"].item() == pytest.approx(2e7, 1e-3)


def test_one_area_for_all_cells_is_cut_at_the_edge(even, land):
    grid = even.grid(None, boundary=land.box(0, 0, 2500, 1200))
    assert even.total(grid, area=1)["mean"].item() == pytest.approx(3, 1e-3)


def test_people_under_no_data_are_measured_in_people(even, cloudy, land):
    people = np.ones((20, 20))
    people[0, 0] = 601
    for asked in ({}, {"by": [land.box(0, 0, 10_000, 10_000)]}):
        with pytest.warns(ab.DataWarning, match="28% of the population"):
            assert result(even.total(cloudy, population=raster(people), **asked)) == pytest.approx([280, 0.28], 1e-3)
    people[:6] = 0
    assert result(even.total(cloudy, population=raster(people))) == pytest.approx([280, 1], 1e-3)


def test_people_in_a_coastal_cell_count_where_they_live(even, land):
    people, shore = np.full((50, 50), np.nan), land.box(0, 0, 9200, 10_000)
    people[:, :46], people[:, 45] = 1, 100
    for asked in ({"by": [shore]}, {"boundary": shore}):
        assert result(even.total(population=raster(people), **asked)) == pytest.approx([7250, 1], 1e-3)
    with pytest.warns(ab.DataWarning, match="of the population of the cells.*boundary="):
        even.total(even.grid(None, boundary=shore), population=raster(people))
    with pytest.warns(ab.DataWarning, match="along the coast.*34.5% of the people"):
        even.total(by=[land.box(0, 0, 9100, 10_000)], population=raster(people))


def test_a_population_raster_that_stops_short_is_named(even, land):
    people = raster(np.ones((40, 40)))
    with pytest.warns(ab.DataWarning, match="population raster reaches only 25% of the boundary"):
        assert result(even.total(population=people[:10])) == pytest.approx([400, 0.25], 1e-3)
    with pytest.warns(ab.DataWarning, match="population raster reaches only 25% of the cells"):
        even.total(land.cells, population=people[:10])
    with pytest.warns(ab.DataWarning, match="population raster has no data for 50%"):
        even.total(population=people.where(people["x"] < 505_000))
    villages = people.where(np.random.default_rng(0).random((40, 40)) < 0.03)
    assert result(even.total(population=villages)) == pytest.approx([float(villages.sum()), 1], 1e-3)


def test_cells_that_are_repeated_or_differ_by_time_are_named(even, land):
    stacked = pd.concat([land.cells.assign(year=year) for year in (2001, 2002)])
    with pytest.warns(ab.DataWarning, match="1,600 of 3,200 rows repeat a cell.*'year'"):
        even.total(stacked, area=1)
    even.total(stacked, area=1, by="year")
    even.total(stacked, area=np.repeat([0.3, 0.7], 1600))
    fit = land.fit("z ~ 1", land.sites.assign(year=[2001, 2002] * 75), coords=("x", "y"), family="poisson", time="year")
    with pytest.warns(ab.DataWarning, match="2 values of 'year'.*adds them together"):
        fit.total(stacked)
    assert "2 times together" in fit.total(stacked, statistic="mean").attrs["covers"]
    for call in (lambda cells: fit.total(cells, by="year"), fit.change, fit.area_occupied):
        with pytest.warns(ab.DataWarning, match="differs with 'year', from 1,200 to 1,600"):
            call(stacked[400:])


def test_a_remote_site_is_named_with_the_grid_that_it_spoils(land):
    sites = land.sites.assign(x=land.sites["x"].mask(land.sites.index == 7, 900_000))
    with pytest.warns(ab.DataWarning, match="row 7 lie far from the others"):
        land.fit("z ~ 1", sites, coords=("x", "y"), family="poisson").total()


def test_a_point_process_keeps_the_unit_of_its_areas(land):
    window = {"background": land.cells, "area": 0.0625, "coords": ("x", "y"), "crs": land.crs}
    fit = land.fit("~ elev", land.nests, family="point_process", **window)
    own = fit.total()
    assert "km²" in own.attrs["covers"]
    assert fit.total(land.rasters[0])["mean"].item() == pytest.approx(own["mean"].item())
    with pytest.warns(ab.DataWarning, match="1,000,000 times those that were fitted"):
        fit.total(land.cells, area=250**2)


def test_a_point_process_totals_every_kind_of_point(land, tmp_path):
    points = land.nests.assign(sex=np.resize(["f", "f", "m"], len(land.nests)))
    fit = land.fit("~ sex", points, family="point_process", background=land.cells, coords=("x", "y"))
    assert fit.total()["mean"].item() == pytest.approx(len(points), 0.03)
    np.testing.assert_allclose(fit.total(by="sex")["mean"], points.groupby("sex").size(), 0.05)
    with pytest.warns(ab.DataWarning, match="hold 'sex' at f"):
        fit.total(fit.grid())
    fit.total(fit.grid(sex="f"))
    fit.save(tmp_path / "fit.nc")
    assert main(shlex.split(f"total {tmp_path}/fit.nc --out {tmp_path}/total.csv")) == 0
    assert pd.read_csv(tmp_path / "total.csv")["mean"].item() == pytest.approx(len(points), 0.03)


def test_sizes_on_a_mercator_map_are_not_taken_for_areas(land):
    sites = land.sites.assign(y=land.sites["y"] + 7_795_000)
    fit = land.fit("z ~ 1", sites, coords=("x", "y"), crs=3857, family="poisson")
    with pytest.warns(ab.DataWarning, match=r"sizes on the map.*3\.9\d.* times"):
        fit.total(land.cells.assign(y=land.cells["y"] + 7_795_000), area=0.0625)


def test_kilometres_under_a_system_in_metres_are_named_at_export(land, tmp_path):
    sites = land.sites.assign(x=land.sites["x"] / 1000, y=land.sites["y"] / 1000)
    fit = land.fit("z ~ 1", sites, coords=("x", "y"), family="poisson")
    with pytest.warns(ab.DataWarning, match="look like kilometres"):
        fit.export(tmp_path / "map.tif", fit.grid(10), crs=land.crs)
    fit.export(tmp_path / "map.tif", fit.grid(10), crs="+proj=utm +zone=32 +units=km")


def test_the_shell_cuts_a_table_of_cells_at_the_boundary(even, land, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    even.save("fit.nc")
    land.cells.to_csv("cells.csv")
    geopandas.GeoDataFrame(geometry=[land.box(9900, 0, 10_100, 1000)], crs=land.crs).to_file("edge.gpkg")
    main(shlex.split("total fit.nc cells.csv --area 62500 --boundary edge.gpkg --out total.csv"))
    said = capsys.readouterr().err
    assert result(pd.read_csv("total.csv")) == pytest.approx([1e5, 0.5], 1e-3)
    assert "only 50% of the boundary" in said and "areas in m² add up to 100,000" in said


@pytest.mark.parametrize("name", ["map.tif", "map.nc"])
def test_a_map_marks_the_cells_that_extrapolate(name, even, tmp_path):
    even.export(tmp_path / name, {"elev": raster(ELEVATION + 0.5)}, extrapolation=True, cores=1)
    if name == "map.nc":
        found = xr.load_dataset(tmp_path / name)["extrapolation"].to_numpy()
    else:
        with rasterio.open(tmp_path / name) as written:
            found = written.read(written.descriptions.index("extrapolation") + 1)
    np.testing.assert_allclose(found, np.maximum(ELEVATION - 2.5, 0) / 2, atol=1e-6)


def test_a_report_on_a_vast_raster_is_refused_before_it_is_read(even, land, tmp_path, capsys):
    grid = {"height": 40_000, "width": 40_000, "count": 1, "dtype": "uint8", "tiled": True, "sparse_ok": True}
    place = {"crs": land.crs, "transform": rasterio.Affine(0.25, 0, 500_000, 0, -0.25, 610_000)}
    rasterio.open(vast := tmp_path / "elev.tif", "w", driver="GTiff", **grid, **place).close()
    with pytest.raises(ab.InputError, match=r"Over 1,\d+,\d+ cells.*use export"):
        even.report(tmp_path / "page.html", vast)
    even.save(tmp_path / "fit.nc")
    assert main(shlex.split(f"report {tmp_path}/fit.nc {vast} --out {tmp_path}/page.html")) == 2
    assert "too large to open" in capsys.readouterr().err


def test_other_rasters_that_miss_the_survey_are_named_without_a_boundary(fitted, cloudy, land):
    with pytest.warns(ab.DataWarning, match=r"data at only \d\d(\.\d)?% of the fitted sites"):
        fitted.total([cloudy, land.rasters[1]])


def test_one_area_does_not_suit_the_default_grid(land):
    with pytest.warns(ab.DataWarning, match="area=4 is used for each of the default grid's cells"):
        land.fit("z ~ 1", land.sites, coords=("x", "y"), family="poisson").total(area=4)


def test_shapes_that_were_measured_in_mercator_are_named(land):
    sites = land.sites.assign(y=land.sites["y"] + 6_050_000)
    fit = land.fit("z ~ 1", sites, coords=("x", "y"), crs=land.crs, family="poisson")
    plots = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(sites["x"], sites["y"]).buffer(50), crs=land.crs)
    fit.total(plots, area=plots.area)
    with pytest.warns(ab.DataWarning, match="sizes on the map"):
        fit.total(plots := plots.to_crs(3857), area=plots.area / 1e6)


def test_groups_that_are_dates_come_in_order(even, land):
    days = ["15/12/2019", "02/06/2020"]
    assert even.total(land.cells.assign(day=days * 800), by="day").index.tolist() == days


def test_a_grid_that_is_a_little_uneven_is_still_a_grid(even, land):
    cells = land.cells.assign(x=land.cells["x"] + np.resize([0, 0.01, 2], 1600))
    assert result(even.total(cells, by=land.districts, area=250**2)) == pytest.approx([land.districts.area[0], 1], 1e-3)


def test_a_report_marks_the_cells_that_extrapolate(even, tmp_path):
    even.report(tmp_path / "page.html", {"elev": raster(ELEVATION + 0.5)}, area="cell_area")
    page = (tmp_path / "page.html").read_text()
    assert "<option>extrapolation</option>" in page and "areas in m² add up to 100,000,000" in page
