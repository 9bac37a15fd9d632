"""Areas and totals are those on the ground: across the date line, about a pole, and under any projection."""

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr

EARTH = pyproj.Geod(ellps="WGS84")
DEGREES = {"coords": ("lon", "lat"), "crs": 4326, "draws": 20, "tune": 20}


def square_km(west, south, east, north):
    return abs(EARTH.geometry_area_perimeter(shapely.segmentize(shapely.box(west, south, east, north), 0.05))[0]) / 1e6


def layer(shape, crs=4326):
    return geopandas.GeoDataFrame(geometry=[shape], crs=crs)


def counted_from(start, table):
    return table.assign(lon=(table["lon"] - start) % 360 + start)


def survey(longitudes, latitudes, count=80):
    rng = np.random.default_rng(5)
    places = {"lon": rng.uniform(*longitudes, count), "lat": rng.uniform(*latitudes, count)}
    return pd.DataFrame(places | {"z": rng.normal(1, 0.001, count)})


STRAIT = shapely.segmentize(shapely.box(177, 51, 183, 54), 0.1)
SPELLINGS = {
    "running on": layer(STRAIT),
    "from the west": layer(shapely.box(-183, 51, -177, 54)),
    "cut in two": layer(shapely.MultiPolygon([shapely.box(177, 51, 180, 54), shapely.box(-180, 51, -177, 54)])),
    "jumping": layer(shapely.Polygon([(177, 51), (-177, 51), (-177, 54), (177, 54)])),
    "projected": layer(STRAIT).to_crs(3338),
    "projected and back": layer(STRAIT).to_crs(3338).to_crs(4326),
}


@pytest.fixture(scope="module", params=[0, -180])
def aleutians(request, land):
    sites = counted_from(request.param, survey((172, 188), (50, 55)))
    return request.param, land.fit("z ~ 1", sites, family="gaussian", **DEGREES)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_polygon_across_the_date_line_has_its_area(spelling, aleutians):
    (start, fit), shape, expected = aleutians, SPELLINGS[spelling], square_km(177, 51, 183, 54)
    grid = fit.grid(30, boundary=shape)
    assert grid["cell_area"].sum() == pytest.approx(expected, rel=2e-3) and np.ptp(grid["lon"]) < 6
    cells = counted_from(start, fit.grid(40, boundary=shapely.box(172, 50, 188, 55)))
    by_polygon = fit.total(cells, by=shape, area="cell_area", cores=1)
    assert by_polygon[["mean", "covered"]].to_numpy()[0] == pytest.approx([expected, 1], rel=3e-3)
    within = fit.total(cells, boundary=shape, area="cell_area", cores=1)
    assert within["mean"].item() == pytest.approx(expected, rel=3e-3)


def test_a_box_about_the_world_is_not_taken_for_a_sliver(aleutians):
    fit = aleutians[1]
    cells = fit.grid(20, boundary=shapely.box(172, 50, 178, 55))
    with pytest.warns(Warning, match="cover"):
        table = fit.total(cells, by=[shapely.box(-180, -90, 180, 90), shapely.box(-179, -80, 179, 80)], area=1, cores=1)
    assert table["mean"].tolist() == pytest.approx([cells["cell_share"].sum()] * 2, rel=2e-3)


@pytest.mark.parametrize("start", [0, -180])
def test_points_across_the_date_line_are_in_their_window(start, land):
    points = counted_from(start, survey((177, 183), (51, 54), 200)).drop(columns="z")
    fit = land.fit("~ 1", points, family="point_process", boundary=SPELLINGS["cut in two"], **DEGREES)
    assert fit.data["cell_area"].sum() == pytest.approx(square_km(177, 51, 183, 54), rel=1e-3)
    assert fit.data["points"].sum() == 200 and len(fit.data) < 12_000


def test_a_projected_raster_across_the_date_line_gives_a_grid(land):
    sites = counted_from(-180, survey((177, 183), (51, 54)))
    axes = {"y": np.arange(1e5, 1.3e6, 2e4), "x": np.arange(-2.4e6, -1e6, 2e4)}
    depth = xr.DataArray(np.random.default_rng(0).random((60, 70)), axes, name="depth", attrs={"crs": "EPSG:3338"})
    fit = land.fit("z ~ depth", sites, family="gaussian", rasters=depth, **DEGREES)
    grid = fit.grid(None)
    assert 6 < np.ptp(grid["lon"]) < 10 and grid["cell_area"].median() == pytest.approx(400, rel=0.05)


@pytest.mark.parametrize(("side", "system"), [(1, 6931), (-1, 6932)])
def test_a_polygon_about_a_pole_has_its_area(side, system, land):
    sites = survey((-180, 180), (82, 89.5))
    fit = land.fit("z ~ 1", sites.assign(lat=side * sites["lat"]), family="gaussian", **DEGREES)
    disc = shapely.Point(1e5, -2e5).buffer(6e5, 64)
    for shape in (disc, disc.difference(shapely.Point(0, 0).buffer(1e5, 64)), shapely.box(-5e5, -4e5, 3e5, 5e5)):
        for given in (layer(shape, system), layer(shapely.segmentize(shape, 5e3), system).to_crs(4326)):
            grid = fit.grid(70, boundary=given)
            assert grid["cell_area"].sum() == pytest.approx(shape.area / 1e6, rel=5e-3)
            assert abs(grid["lat"]).max() < 90


def test_a_parallel_is_the_outline_of_a_cap(land):
    fit = land.fit("z ~ 1", survey((-180, 180), (82, 89.5)), family="gaussian", **DEGREES)
    for cap in (shapely.Polygon([(east, 83) for east in range(-180, 181)]), shapely.box(-180, 83, 180, 90)):
        assert fit.grid(50, boundary=cap)["cell_area"].sum() == pytest.approx(4 * square_km(0, 83, 90, 90), rel=2e-3)


def test_a_centre_of_gravity_on_the_date_line_stays_there(land):
    sites = counted_from(-180, survey((175, 185), (50, 55)))
    fit = land.fit("z ~ lat", sites.assign(z=np.resize([1, 5, 9], 80)), family="poisson", **DEGREES | {"levels": 2})
    centre = fit.centre_of_gravity(fit.grid(10, boundary=shapely.box(175, 50, 185, 55)), area="cell_area")
    assert abs(centre["lon_mean"].item()) == pytest.approx(180, abs=1) and centre["lon_sd"].item() < 1


def test_web_mercator_gives_areas_on_the_ground(land):
    sites = survey((10, 11), (60, 60.5))
    points = geopandas.GeoDataFrame(sites, geometry=geopandas.points_from_xy(sites["lon"], sites["lat"]), crs=4326)
    fit = land.fit("z ~ 1", points.to_crs(3857), family="gaussian", boundary=layer(shapely.box(10, 60, 11, 60.5)))
    assert fit.total(cores=1)["mean"].item() == pytest.approx(1e6 * square_km(10, 60, 11, 60.5), rel=1e-3)


def test_a_polygon_is_cut_at_the_edge_of_a_world_map(land):
    sites = survey((177, 180), (51, 54))
    points = geopandas.GeoDataFrame(sites, geometry=geopandas.points_from_xy(sites["lon"], sites["lat"]), crs=4326)
    fit = land.fit("z ~ 1", points.to_crs(3857), family="gaussian", boundary=layer(shapely.box(177, 51, 180, 54)))
    with pytest.warns(Warning, match="cover"):
        table = fit.total(by=SPELLINGS["projected"], cores=1)
    assert table[["mean", "covered"]].to_numpy()[0] == pytest.approx([1e6 * square_km(177, 51, 180, 54), 0.5], 3e-3)


def test_cells_of_ten_km_are_no_code_for_missing_data(land):
    steps = np.arange(5e3, 1e5, 1e4)
    cells = pd.DataFrame({"x": np.tile(steps, 10), "y": np.repeat(steps, 10)})
    fit = land.fit("~ 1", cells[::2], coords=("x", "y"), family="point_process", background=cells)
    assert (fit.data["cell_area"] == 1e8).all()
