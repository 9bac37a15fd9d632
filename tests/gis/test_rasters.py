"""Rasters are read at the sites, give the grid, and are predicted in tiles."""

import pickle
import resource
import signal

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from pyproj import CRS, Transformer

import adaptbases_pymc as ab
from adaptbases_pymc.inputs.gis import surroundings
from adaptbases_pymc.inputs.gis.rasters import read_rasters


def as_dataset(land):
    return land.cells.set_index(["y", "x"]).to_xarray().assign_coords(spatial_ref=((), 0, CRS(land.crs).to_cf()))


def test_scale_offset_and_categories_reach_the_sites(land, fitted):
    np.testing.assert_allclose(fitted.data["elev"], land.sites["elev"])
    assert fitted.data["cover"].tolist() == land.sites["cover"].tolist()
    assert list(fitted.summary().index) == ["Intercept", "elev", "cover[T.grass]"]


@pytest.mark.parametrize("form", ["dataset", "transposed", "netcdf", "undecoded"])
def test_arrays_and_netcdf_give_the_same_values(form, land, tmp_path):
    source = as_dataset(land)
    if form == "transposed":
        source = source.transpose("x", "y")
    elif form != "dataset":
        flags = {"flag_values": np.int8([1, 2]), "flag_meanings": "wood grass"}
        source["cover"] = (1 + (source["cover"] == "grass")).astype("int8").assign_attrs(flags)
        for name in "xy":
            source[name].attrs = {"standard_name": f"projection_{name}_coordinate", "units": "m"}
        for array in source.data_vars.values():
            array.attrs["grid_mapping"] = "spatial_ref"
        packing = {"elev": {"dtype": "int16", "scale_factor": 0.01, "add_offset": 1.0, "_FillValue": -9}}
        source.to_netcdf(path := tmp_path / "land.nc", engine="h5netcdf", encoding=packing)
        source = path if form == "netcdf" else xr.load_dataset(path, engine="h5netcdf", mask_and_scale=False)
    layers, xy = read_rasters(source), land.sites[["x", "y"]].to_numpy()
    assert CRS(layers["elev"].crs) == CRS(land.crs)
    np.testing.assert_allclose(layers["elev"].at(xy, land.crs)[0], land.sites["elev"])
    assert list(layers["cover"].at(xy, land.crs)[0]) == land.sites["cover"].tolist()


def test_a_raster_in_another_system_gives_values_and_a_grid(land, tmp_path):
    longitudes = 8.9 + (np.arange(150) + 0.5) * 0.002
    path = land.write_raster(tmp_path / "east.tif", np.tile(longitudes, (150, 1)), 8.9, 5.6, 0.002, "EPSG:4326")
    fit = land.fit("z ~ east", land.folder / "sites.gpkg", family="poisson", row_term=False, rasters=path)
    grid = fit.grid(None)
    for table in (fit.data, grid):
        longitude, _ = Transformer.from_crs(land.crs, 4326, always_xy=True).transform(table["x"], table["y"])
        np.testing.assert_allclose(table["east"], longitude, atol=0.00101, rtol=0)
    assert np.sqrt(grid["cell_area"].mean()) == pytest.approx(221.3, rel=0.01)


def test_sites_off_the_raster_or_without_data_are_named(land, tmp_path):
    values = np.arange(1600, dtype="int16").reshape(40, 40)
    values[0, 0] = -9
    sites = land.sites.drop(columns="elev")
    sites.loc[7, ["x", "y"]], sites.loc[9, "x"] = land.cells.loc[0, ["x", "y"]].tolist(), 499_990
    rasters = {"elev": land.write_raster(tmp_path / "dem.tif", values, nodata=-9)}
    model = {"coords": ("x", "y"), "crs": land.crs, "family": "poisson", "row_term": False, "rasters": rasters}
    with pytest.raises(ab.InputError, match=r"Off the raster 'elev': row 9\..*no data: row 7\."):
        land.fit("z ~ elev", sites, **model)
    with pytest.warns(ab.DataWarning) as caught:
        fit = land.fit("z ~ elev", sites, missing="drop", **model)
    assert "row 9" in str(caught[0].message) and set(sites.index) - set(fit.data.index) == {7, 9}
    assert len(fit.grid(None)) == 1599
    with pytest.warns(ab.DataWarning, match="sites have no reference system"):
        land.fit("z ~ elev", sites.drop([7, 9]), **model | {"crs": None})


def test_a_saved_fit_keeps_its_rasters(land, fitted, tmp_path):
    fitted.save(tmp_path / "fit.nc")
    for again in (ab.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fitted))):
        pd.testing.assert_frame_equal(again.grid(None), fitted.grid(None))
        np.testing.assert_allclose(again.predict(land.sites[["x", "y"]], cores=1), fitted.predict(cores=1))
    np.testing.assert_allclose(fitted.grid(None)[["x", "y", "elev"]], land.cells[["x", "y", "elev"]])


def test_a_large_raster_stays_in_its_file(land, tmp_path, monkeypatch):
    monkeypatch.setattr(surroundings, "_MOST_KEPT", 100)
    path = land.write_raster(tmp_path / "elev.tif", land.cells["elev"].to_numpy().reshape(40, 40))
    land.fit("z ~ elev", land.folder / "sites.gpkg", family="poisson", row_term=False, rasters=path).save(
        tmp_path / "f.nc"
    )
    fit = ab.load(tmp_path / "f.nc")
    np.testing.assert_allclose(fit.grid(None)["elev"], land.cells["elev"])
    with pytest.raises(ab.InputError, match="would destroy"):
        fit.export(path)
    path.unlink()
    with pytest.raises(ab.InputError, match="give it again as rasters="):
        fit.grid()
    assert len(fit.grid(None, rasters=land.rasters[0])) == 1600


@pytest.fixture
def fine(land, tmp_path):
    """Elevation on 300 by 300 cells, which makes four tiles."""
    values = np.random.default_rng(0).uniform(1, 3, (300, 300))
    values[:5] = np.nan
    return {"elev": land.write_raster(tmp_path / "fine.tif", values, step=10_000 / 300)}


def test_tiles_hold_the_predictions_of_their_cells(land, fitted, fine, tmp_path, capsys):
    fitted.export(tmp_path / "map.tif", fine, boundary=land.districts, threshold=4, cores=2)
    assert "4 of 4 tiles" in capsys.readouterr().err
    cells = fitted.grid(None, rasters=fine, boundary=land.districts)
    some = cells[::401]
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert raster.block_shapes[0] == (256, 256) and raster.crs == land.crs
        assert np.isfinite(raster.read(1)).sum() == len(cells)
        found = pd.DataFrame(raster.sample(some[["x", "y"]].to_numpy()), columns=raster.descriptions)
        assert np.isnan(next(raster.sample([(503_000, 602_700)]))).all()  # the lake
    expected = fitted.predict(some, cores=1).assign(exceedance=fitted.exceedance(some, 4, cores=1))
    np.testing.assert_allclose(found[expected.columns], expected, rtol=1e-5)


def test_a_full_disk_leaves_the_old_map(fitted, tmp_path):
    (path := tmp_path / "map.tif").write_bytes(b"old")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    fitted.predict(cores=1)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, limits[1]))
    try:
        with pytest.raises(OSError, match="Cannot write"):
            fitted.export(path, cores=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


def test_a_level_that_no_site_has_is_left_out_aloud(land, fitted):
    source = as_dataset(land)
    source["cover"] = source["cover"].astype(object).where(source["x"] > 501_000, "rock")
    with pytest.warns(ab.DataWarning, match="cover = rock"):
        assert len(fitted.grid(None, rasters=source)) == 36 * 40


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: data["elev"].rename(None), "needs a name"),
        (lambda data: data.expand_dims(time=[1, 2]), "needs two"),
        (lambda data: data.isel(x=[0, 1, 5]), "unevenly"),
        (lambda data: [data, data], "Two rasters"),
        (lambda data: "absent.tif", "does not exist"),
        (lambda data: __file__, "not a GeoTIFF"),
    ],
)
def test_what_is_no_raster_is_refused(change, cause, land):
    with pytest.raises(ab.InputError, match=cause):
        read_rasters(change(as_dataset(land)))


def test_a_dask_cluster_writes_the_same_tiles(fitted, fine, tmp_path):
    distributed = pytest.importorskip("distributed")
    fitted.export(tmp_path / "here.tif", fine, cores=1, progressbar=False)
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None, set_as_default=False) as client:
        fitted.export(tmp_path / "there.tif", fine, client=client, progressbar=False)
    assert (tmp_path / "here.tif").read_bytes() == (tmp_path / "there.tif").read_bytes()
