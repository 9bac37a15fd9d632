"""A file, an xarray object and GDAL's own programs give the same cells."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import xarray as xr
from pyproj import CRS

import adaptbases_pymc as ab
from adaptbases_pymc.inputs.gis import fingerprints, surroundings
from adaptbases_pymc.inputs.gis.layers import open_raster
from adaptbases_pymc.inputs.gis.rasters import read_rasters

needs_gdal = pytest.mark.skipif(not shutil.which("gdal_translate"), reason="apt-get install gdal-bin")
LON, LAT = 10.25 + np.arange(7) / 2, 50.25 + np.arange(5) / 2
VALUES = np.arange(35.0).reshape(5, 7)
MIDDLES = np.column_stack([each.ravel() for each in np.meshgrid(LON, LAT)])


def in_degrees(values=VALUES, lon=LON, lat=LAT, **attributes):
    axes = {"lat": ("lat", lat, {"units": "degrees_north"}), "lon": ("lon", lon, {"units": "degrees_east"})}
    return xr.DataArray(values, axes, ("lat", "lon"), "v", attributes)


def at(source, xy=MIDDLES, crs="EPSG:4326", name="v"):
    return read_rasters(source)[name].at(xy, crs)[0]


def every_way(array, folder, engine="h5netcdf"):
    """The object, its file, and that file opened with and without decoding."""
    array.to_netcdf(path := folder / "v.nc", engine=engine)
    return [array, path, *(xr.load_dataset(path, engine=engine, mask_and_scale=each) for each in (True, False))]


def gdal(*command, given=None):
    return subprocess.run(list(map(str, command)), input=given, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
@pytest.mark.parametrize(
    "change",
    [
        lambda array: array,
        lambda array: array.T,
        lambda array: array[::-1, ::-1].T,
        lambda array: array.expand_dims(time=[3], axis=2).transpose("lon", "lat", "time"),
        lambda array: array.rename(lon="a", lat="b").T,
        lambda array: array.swap_dims(lon="i", lat="j").T,
        lambda array: array.assign_coords(lon=LON, lat=LAT).T,
    ],
)
def test_the_order_of_axes_changes_nothing(change, engine, tmp_path):
    corners = MIDDLES[8:13] + 0.25  # these go east and south, as in GDAL
    for source in every_way(change(in_degrees()), tmp_path, engine):
        np.testing.assert_array_equal(at(source), VALUES.ravel())
        np.testing.assert_array_equal(at(source, corners), VALUES.ravel()[9:14])


def test_further_dimensions_are_bands(tmp_path):
    stack = xr.concat([in_degrees(), in_degrees() + 100], "time").transpose("lon", "lat", "time").to_dataset()
    stack["lat_bnds"] = ("lat", "ends"), np.column_stack([LAT - 0.25, LAT + 0.25])
    stack.to_netcdf(tmp_path / "v.nc", engine="h5netcdf")
    assert list(read_rasters(tmp_path / "v.nc")) == ["v_1", "v_2"]
    np.testing.assert_array_equal(at(tmp_path / "v.nc", name="v_2"), VALUES.ravel() + 100)


def test_uneven_rounded_and_wrapped_axes(tmp_path):
    lat = 40 + np.cumsum(1.02 ** np.arange(60)) / 10
    xy = np.column_stack([np.full(500, 11), np.random.default_rng(0).uniform(lat[0], lat[-1], 500)])
    for source in every_way(in_degrees(np.tile(lat[:, None], 7), lat=lat), tmp_path):
        np.testing.assert_array_equal(at(source, xy), lat[np.abs(xy[:, 1:] - lat).argmin(axis=1)])
        layer = read_rasters(source)["v"]
        np.testing.assert_allclose(layer.place(*layer.position(xy, None).T, None), xy)
    (rounded,) = read_rasters(in_degrees(lon=np.round(10 + np.arange(7) / 24, 2))).values()
    assert rounded.lines == (None, None) and rounded.transform.a == pytest.approx(1 / 24)
    across = in_degrees(lon=np.array([177.0, 178, 179, -180, -179, -178, -177]))
    for source in every_way(across, tmp_path):
        assert at(source, np.array([[178.2, 50.2], [-178.2, 50.2]])).tolist() == [1, 5]
    for source in every_way(in_degrees().isel(lon=[0, 1, 2, 5, 6]), tmp_path):
        with pytest.raises(ab.InputError, match="with gaps"):
            read_rasters(source)


@pytest.mark.filterwarnings("ignore:variable 'v' has multiple fill values")
@pytest.mark.parametrize(
    ("kind", "marks", "attributes"),
    [
        ("f4", (-99.9, -9999), {"_FillValue": np.float32(-9999), "missing_value": np.float32(-99.9)}),
        ("f8", (-1, -2), {"missing_value": np.array([-1.0, -2.0])}),
        ("i2", (-5, 250), {"valid_range": np.int16([0, 34])}),
        ("i2", (-5, 250), {"valid_min": np.int16(0), "valid_max": np.int16(34), "scale_factor": np.float32(0.1)}),
        ("i2", (-5, 250), {"valid_range": np.float32([0, 3.4]), "scale_factor": np.float32(0.1)}),
        ("i1", (-1, -6), {"_Unsigned": "true", "_FillValue": np.int8(-1), "valid_range": np.int8([0, -10])}),
    ],
)
def test_every_mark_for_no_data(kind, marks, attributes, tmp_path):
    stored, expected = VALUES.copy(), VALUES.ravel() * attributes.get("scale_factor", 1)
    stored[1, 2:4], expected[9:11] = marks, np.nan
    for source in every_way(in_degrees(stored.astype(kind), **attributes), tmp_path):
        np.testing.assert_allclose(at(source), expected, rtol=1e-6)


def test_a_range_that_outlived_a_conversion():
    with pytest.warns(ab.DataWarning, match="range is ignored"):
        np.testing.assert_array_equal(at(in_degrees(valid_range=[200, 350])), VALUES.ravel())
    with pytest.warns(ab.DataWarning, match="30 cells .* outside its valid_range"):
        at(in_degrees(valid_range=[30, 350]))


@pytest.mark.parametrize("form", ["wkt", "origin in metres", "origin in km", "system in km"])
def test_axes_in_km(form, tmp_path):
    mapping = CRS("+proj=utm +zone=32 +datum=WGS84 +units=km" if form == "system in km" else 32632).to_cf()
    if form.startswith("origin"):
        mapping |= {"false_easting": 500.0 if form.endswith("km") else 500_000.0}
        del mapping["crs_wkt"]
    x, y = 600 + np.arange(7.0), 5500 + np.arange(5.0)
    axes = {"y": ("y", y, {"units": "km"}), "x": ("x", x, {"units": "kilometers"})}
    dataset = xr.Dataset({"v": (("y", "x"), VALUES, {"grid_mapping": "utm"}), "utm": ((), 0, mapping)}, axes)
    sites = 1000 * np.column_stack([each.ravel() for each in np.meshgrid(x, y)]) + 400
    for source in every_way(dataset, tmp_path)[:2]:
        np.testing.assert_array_equal(at(source, sites, "EPSG:32632"), VALUES.ravel())


@needs_gdal
@pytest.mark.parametrize(
    ("ending", "options"),
    [
        ("tif", ""),
        ("nc", "-co FORMAT=NC"),
        ("nc", "-co FORMAT=NC4 -co WRITE_BOTTOMUP=NO"),
        ("nc", "-co FORMAT=NC -co WRITE_LONLAT=YES"),
        ("grd", "-of RRASTER"),
        ("img", ""),
        ("asc", ""),
        ("bil", ""),
    ],
)
def test_cells_are_those_of_gdallocationinfo(ending, options, land, tmp_path):
    rng = np.random.default_rng(1)
    values = rng.integers(0, 256, (30, 40)).astype("uint8")
    values[::3, ::4] = 255
    path = tmp_path / f"v.{ending}"
    gdal("gdal_translate", *options.split(), land.write_raster(tmp_path / "from.tif", values, nodata=255), path)
    xy = np.vstack([rng.uniform((500_000, 602_500), (510_000, 610_000), (200, 2)), [[500_250, 609_750]]])
    lines = "".join(f"{x} {y}\n" for x, y in xy)
    theirs = np.array(gdal("gdallocationinfo", "-valonly", "-geoloc", path, given=lines).split(), float)
    sources = [path, *([xr.load_dataset(path)] if ending == "nc" else [])]
    for source in sources:
        np.testing.assert_array_equal(at({"v": source}, xy, land.crs), np.where(theirs == 255, np.nan, theirs))


def test_a_mask_does_not_hide_the_no_data_value(land, tmp_path):
    path = land.write_raster(tmp_path / "v.tif", np.float32([[1, -99.9], [3, 4]]), nodata=-99.9)
    with rasterio.open(path, "r+") as raster:
        raster.write_mask(np.array([[True, True], [False, True]]))
    np.testing.assert_array_equal(read_rasters(path)["v"].loaded().values, [[1, np.nan], [np.nan, 4]])


def test_gdal_has_a_cache_of_some_size(land):
    with open_raster(str(land.rasters[0])):
        assert rasterio.env.get_gdal_config("GDAL_CACHEMAX") == 128 * 2**20


@pytest.fixture
def poisson(land):
    def fit(formula, rasters, sites=land.sites[["x", "y", "z"]], **more):
        model = {"coords": ("x", "y"), "crs": land.crs, "family": "poisson", "row_term": False}
        return land.fit(formula, sites, rasters=rasters, **model, **more)

    return fit


def test_arcgis_classes(land, fitted, poisson, tmp_path):
    path = shutil.copy(land.rasters[1], tmp_path)
    numeric = poisson("z ~ cover", path)
    with pytest.warns(ab.DataWarning, match="codes without labels.*1 = wood"):
        assert fitted.grid(None, rasters=path)["cover"].tolist() == land.cells["cover"].tolist()
    table = pd.DataFrame({"VALUE": [2, 1], "COUNT": [800, 800]})
    pyogrio.write_dataframe(table, f"{path}.vat.dbf", driver="ESRI Shapefile")
    assert not read_rasters(path)["cover"].categories
    pyogrio.write_dataframe(table.assign(KIND=["prés", "wood"]), f"{path}.vat.dbf", driver="ESRI Shapefile")
    assert poisson("z ~ cover", path).data["cover"].tolist() == land.sites["cover"].replace("grass", "prés").tolist()
    pd.testing.assert_frame_equal(numeric.grid(None, rasters=path), numeric.grid(None))


def test_a_band_has_its_own_name_and_its_files(land, tmp_path):
    for stem, value in (("now", 1.0), ("later", 2.0), ("temp", 3.0)):
        with rasterio.open(land.write_raster(tmp_path / f"{stem}.tif", np.full((2, 2), value)), "r+") as raster:
            raster.set_band_description(1, "temp")

    def first_cells(source):
        return {name: layer.loaded().values[0, 0] for name, layer in read_rasters(source).items()}

    assert first_cells({"heat": tmp_path / "now.tif"}) == {"heat": 1}
    assert first_cells(tmp_path / "now.tif") == {"temp": 1, "now": 1}
    assert first_cells(sorted(tmp_path.iterdir())) == {"now": 1, "later": 2, "temp": 3}


def test_na_values_reach_every_raster(land, poisson, tmp_path, monkeypatch):
    monkeypatch.setattr(surroundings, "_MOST_KEPT", 100)
    values = land.cells["elev"].to_numpy().reshape(40, 40).copy()
    values[:4] = -9999
    path = land.write_raster(tmp_path / "elev.tif", values)
    with pytest.warns(ab.DataWarning):
        poisson("z ~ elev", path, na_values={"elev": -9999}, missing="drop").save(tmp_path / "fit.nc")
    fit = ab.load(tmp_path / "fit.nc")
    assert len(fit.data) == (land.sites["y"] < 609_000).sum() and len(fit.grid(None)) == 36 * 40
    assert len(fit.grid(None, rasters={"elev": land.write_raster(tmp_path / "later.tif", values.T)})) == 36 * 40


@pytest.mark.parametrize("decoded", [True, False])
def test_a_file_that_changed_since_the_fit(decoded, land, poisson, tmp_path, monkeypatch):
    monkeypatch.setattr(surroundings, "_MOST_KEPT", 100)
    monkeypatch.setattr(fingerprints, "_MOST_DECODED", 10_000 * decoded)
    values, places = land.cells["elev"].to_numpy().reshape(40, 40).copy(), land.sites[["x", "y"]]
    poisson("z ~ elev", path := land.write_raster(tmp_path / "elev.tif", values)).save(tmp_path / "fit.nc")
    fit = ab.load(tmp_path / "fit.nc")
    land.write_raster(path, values, **{"compress": "deflate"} if decoded else {})
    np.testing.assert_allclose(fit.predict(places, cores=1), fit.predict(cores=1))
    values[39, 39] += 1
    land.write_raster(path, values)
    for call in (lambda: fit.predict(places, cores=1), fit.grid, lambda: fit.export(tmp_path / "map.tif", cores=1)):
        with pytest.warns(ab.DataWarning, match="changed since the fit"):
            call()
    assert fit.grid(None, rasters=path)["elev"].iloc[-1] == values[39, 39]
    land.write_raster(path, values, west=500_250)
    with pytest.raises(ab.InputError, match="other cells"):
        fit.grid()


def test_a_large_netcdf_file_is_read_alike_after_saving(land, poisson, tmp_path, monkeypatch):
    monkeypatch.setattr(surroundings, "_MOST_KEPT", 100)
    array = land.cells.set_index(["x", "y"])["elev"].to_xarray().assign_attrs(crs=land.crs)
    array.to_netcdf(tmp_path / "elev.nc", engine="h5netcdf")
    poisson("z ~ elev", tmp_path / "elev.nc").save(tmp_path / "fit.nc")
    np.testing.assert_allclose(ab.load(tmp_path / "fit.nc").grid(None)[["x", "y", "elev"]], land.cells.iloc[:, :3])


def test_a_layer_that_is_not_used_is_named(land, fitted, poisson, tmp_path):
    elev, cover = land.rasters
    for call in (
        lambda rasters: fitted.grid(rasters=rasters),
        lambda rasters: fitted.total(rasters, cores=1),
        lambda rasters: fitted.export(tmp_path / "map.tif", rasters, cores=1),
    ):
        with pytest.warns(ab.DataWarning, match="not use the raster 'dem_2050'. For 'elev' it keeps"):
            call([{"dem_2050": elev}, cover])
    with pytest.warns(ab.DataWarning, match="Was 'Elev' meant for 'elev'"):
        poisson("z ~ elev + cover", [{"Elev": elev}, cover], land.sites.drop(columns="cover"))

    stack = land.cells.assign(rain=1.0).set_index(["y", "x"]).to_xarray().assign_attrs(crs=land.crs)
    poisson("z ~ elev", stack)
    fitted.grid(rasters=stack)
    fitted.grid(rasters=elev)
    with pytest.warns(ab.DataWarning, match="'height', 'rain'. For 'elev'"):
        fitted.grid(rasters=stack.rename(elev="height"))


def test_a_column_that_disagrees_with_its_raster(land, poisson):
    poisson("z ~ elev", land.rasters[0], land.sites.assign(elev=land.sites["elev"].round()))
    with pytest.warns(ab.DataWarning, match="own column 'elev'.*disagrees"):
        poisson("z ~ elev", land.rasters[0], land.sites.assign(elev=-land.sites["elev"]))


def test_what_else_a_netcdf_file_holds_is_no_obstacle(tmp_path):
    others = {"zonal": (("month", "lat"), VALUES.T[:4]), "crs": ((), 0, {"grid_mapping_name": "unheard_of"})}
    dataset = xr.Dataset({"v": in_degrees(grid_mapping="crs"), **others}, {"month": [1, 2, 7, 8]})
    dataset.to_netcdf(path := tmp_path / "v.nc", engine="h5netcdf")
    assert list(read_rasters(path)) == ["v"]
    np.testing.assert_array_equal(at(path), VALUES.ravel())
