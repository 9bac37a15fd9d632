import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from pyproj import CRS, Geod

import adaptbases_pymc as ab
from adaptbases_pymc.workflow.predict.grid import surveyed
from adaptbases_pymc.workflow.predict.user_points import Lattice


def test_a_grid_holds_covariates_at_typical_or_given_values(counts):
    cells = counts.grid(40, x2=0.25)
    assert cells["x"].nunique() == 40
    assert cells["cell_area"].sum() == pytest.approx(25, rel=0.06)
    held = cells[["x1", "x2", "gear", "hooks"]].drop_duplicates().to_numpy().tolist()
    assert held == [[pytest.approx(counts.data["x1"].median(), abs=0.01), 0.25, "net", 2]]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"depth": 1}, "'x1'"),
        ({"gear": "trap"}, "trap"),
        ({"x1": [1, 2]}, "one value"),
        ({"size": 1}, "size"),
    ],
)
def test_grid_mistakes(counts, values, message):
    with pytest.raises(ab.InputError, match=message):
        counts.grid(**values)


def test_a_grid_crosses_the_date_line_and_keeps_the_hole(pacific):
    cells = pacific.grid(50)
    assert np.ptp(cells["lon"]) < 10
    assert np.hypot((cells["lon"] % 360 - 180) / 2, cells["lat"] - 60).min() > 0.9
    width, height = (np.diff(np.unique(cells[name])).min() for name in ("lon", "lat"))
    lon, lat, area = cells[["lon", "lat", "cell_area"]].iloc[0]
    corners = lon + width * np.array([-0.5, 0.5, 0.5, -0.5]), lat + height * np.array([-0.5, -0.5, 0.5, 0.5])
    assert area == pytest.approx(Geod(ellps="WGS84").polygon_area_perimeter(*corners)[0] / 1e6, rel=1e-4)


def test_the_mask_follows_a_real_survey(data_dir):
    tows, cells = (pd.read_csv(data_dir / name)[["X", "Y"]].to_numpy() for name in ("pcod.csv", "pcod_grid.csv"))
    assert surveyed(tows, tows).all()
    assert surveyed(tows, cells).mean() > 0.8
    assert not surveyed(tows, np.array([[360.0, 5660], [570, 5820], [1e6, 0]])).any()


def test_the_mask_leaves_a_fully_surveyed_square_whole():
    sites, points = np.random.default_rng(0).random((2, 3000, 2))
    assert surveyed(sites, points).mean() > 0.998


def test_a_lattice_survives_rounding_and_gaps():
    place = np.argwhere(np.random.default_rng(0).random((300, 20)) < 0.3)
    np.testing.assert_array_equal(Lattice.find((place / 120 + 33).round(4), 0.02).place, place)


def test_geotiff_holds_each_prediction_at_its_place(pacific, tmp_path):
    cells = pacific.grid(30).sample(frac=1, random_state=0)
    pacific.export(tmp_path / "map.tif", cells, threshold=0.4)
    expected = pacific.predict(cells).assign(exceedance=pacific.exceedance(cells, 0.4))
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert raster.crs.to_epsg() == 4326 and raster.descriptions == tuple(expected)
        np.testing.assert_allclose(list(raster.sample(cells[["lon", "lat"]].to_numpy())), expected, rtol=1e-6)
        assert np.isfinite(raster.read(1)).sum() == len(cells)
    assert [path.name for path in tmp_path.iterdir()] == ["map.tif"]


@pytest.mark.filterwarnings("ignore:.* do not suit the reference system:adaptbases_pymc.DataWarning")
def test_netcdf_holds_each_prediction_at_its_place(counts, tmp_path):
    counts.export(tmp_path / "map.nc", crs="EPSG:32609")
    cells = counts.grid()
    with xr.open_dataset(tmp_path / "map.nc", engine="h5netcdf") as saved:
        assert CRS.from_cf(saved[saved["sd"].attrs["grid_mapping"]].attrs).to_epsg() == 32609
        found = saved["sd"].sel(x=cells["x"].to_xarray(), y=cells["y"].to_xarray(), method="nearest")
        np.testing.assert_allclose(found, counts.predict(cells)["sd"])


def test_a_failed_export_leaves_the_old_file(counts, pacific, new, tmp_path):
    path, cells = tmp_path / "map.tif", counts.grid(10)
    path.write_text("old")
    for export, message in [
        (lambda: counts.export(path, new), "regular grid"),
        (lambda: counts.export(path, pd.concat([cells, cells])), "repeat a cell"),
        (lambda: counts.export(path, cells, threshold=-1), "outside the range"),
        (lambda: counts.export(tmp_path / "map.shp"), r"\.tif"),
        (lambda: pacific.export(path, crs="EPSG:3857"), "does not reproject"),
    ]:
        with pytest.raises(ab.InputError, match=message):
            export()
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"
