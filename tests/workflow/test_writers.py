"""Every writer writes a whole file or raises, and destroys nothing that it should not."""

import errno
import gc
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from pyproj import CRS, Geod, Transformer

import adaptbases_pymc as ab
from adaptbases_pymc.cli import main
from adaptbases_pymc.inputs.files import write_table

SAVED = str(Path(__file__).parents[1] / "fixtures" / "released" / "poisson.nc")
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=39.25 +lon_0=18 +datum=WGS84"
PLAIN = {"regions": 0, "levels": 1, "draws": 4, "tune": 2}


@pytest.fixture(scope="module")
def fit():
    return ab.load(SAVED)


@contextmanager
def room_for(size):
    """A limit on the size of files fails a write as a full disk does, and needs no special disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def write(fit, path):
    if path.stem == "fit":
        fit.save(path)
    elif path.stem == "map":
        fit.export(path, fit.grid(20))
    else:
        write_table(fit.predict(fit.grid(20)), path)


@pytest.mark.parametrize("name", ["fit.nc", "map.nc", "map.tif", "t.csv", "t.csv.gz", "t.xlsx", "t.parquet"])
def test_a_full_disk_raises_and_leaves_the_old_file(fit, tmp_path, name):
    write(fit, path := tmp_path / name)
    old = path.read_bytes()
    for size in (len(old) // 5, len(old) - 40):
        with pytest.raises(OSError, match=f"Cannot write .*{name}") as failure, room_for(size):
            write(fit, path)
        assert failure.value.errno == errno.EFBIG
        assert path.read_bytes() == old and list(tmp_path.iterdir()) == [path]
    del failure
    gc.collect()


@pytest.mark.parametrize("name", ["map.png", "map.jpg", "map.svg"])
def test_a_full_disk_under_a_figure(tmp_path, capsys, name):
    command = ["plot", SAVED, "--size", "8", "--out", str(path := tmp_path / name)]
    assert main(command) == 0
    old = path.read_bytes()
    with room_for(len(old) - 200):
        code = main(command)
    assert code == 2 and "Free some space" in capsys.readouterr().err
    assert path.read_bytes() == old and list(tmp_path.iterdir()) == [path]


def test_a_fit_resumes_after_its_checkpoint_met_a_full_disk(fit, fit_quickly, tmp_path):
    expected = fit_quickly("z ~ x1", fit.data, "poisson", **PLAIN).summary()
    with pytest.raises(OSError, match="Cannot write"), room_for(300):
        fit_quickly("z ~ x1", fit.data, "poisson", checkpoint=tmp_path, **PLAIN)
    pd.testing.assert_frame_equal(
        fit_quickly("z ~ x1", fit.data, "poisson", checkpoint=tmp_path, **PLAIN).summary(), expected
    )


@pytest.mark.parametrize(
    ("name", "renamed"), [("mine.csv", False), ("mine.csv", True), ("mine.xlsx", False), ("map.nc", False)]
)
def test_a_fit_is_not_saved_over_another_file(fit, tmp_path, name, renamed):
    write(fit, path := tmp_path / name)
    path = path.rename(tmp_path / "fit.nc") if renamed else path
    old = path.read_bytes()
    with pytest.raises(ab.InputError, match="not a saved fit"):
        fit.save(path)
    assert path.read_bytes() == old


def test_the_shell_refuses_that_before_reading_the_data(tmp_path, capsys):
    (table := tmp_path / "mine.csv").write_text("a,b\n1,2\n")
    model = ["--formula", "z ~ 1", "--coords", "x", "y", "--family", "poisson"]
    assert main(["fit", str(tmp_path / "absent.csv"), *model, "--out", str(table)]) == 2
    assert "not a saved fit" in capsys.readouterr().err


@pytest.mark.parametrize("share", [0, 0.5, 1])
def test_a_fit_replaces_an_empty_file_or_a_fit_whole_or_cut_short(fit, tmp_path, share):
    fit.save(path := tmp_path / "fit.nc")
    for old in (path.read_bytes(), Path(SAVED).read_bytes()):
        path.write_bytes(old[: int(share * len(old))])
        fit.save(path)
        assert ab.load(path).summary().equals(fit.summary())


def test_a_fit_named_as_a_table_warns(fit, tmp_path):
    with pytest.warns(ab.DataWarning, match=r"\.nc"):
        fit.save(tmp_path / "new.csv")


def test_a_map_is_not_written_over_a_fit(fit, tmp_path):
    with pytest.raises(ab.InputError, match="is a saved fit"):
        fit.export(shutil.copy(SAVED, tmp_path))


@pytest.mark.filterwarnings("ignore::adaptbases_pymc.ConvergenceWarning")
def test_a_tilde_is_the_home_folder(fit, quick, tmp_path, monkeypatch):
    for folder in (home := tmp_path / "home", work := tmp_path / "work"):
        folder.mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("USERPROFILE", str(home))
    monkeypatch.chdir(work)
    for name in ("fit.nc", "map.nc", "map.tif", "t.csv"):
        write(fit, Path("~", name))
    assert ab.load("~/fit.nc").summary().equals(fit.summary())
    assert main(["plot", "~/fit.nc", "--size", "8", "--out", "~/map.png"]) == 0
    model = {"coords": ("x", "y"), "family": "poisson"} | quick | PLAIN
    ab.fit("z ~ 1", fit.data, checkpoint="~/run", **model)
    ab.cross_validate("z ~ 1", fit.data, folds=2, checkpoint="~/folds", **model)
    assert {path.name for path in home.iterdir()} == {"fit.nc", "map.nc", "map.tif", "t.csv", "map.png", "run", "folds"}
    assert not list(work.iterdir())
    fit.save("~draft.nc")
    assert ab.load("~draft.nc").seconds == fit.seconds


def system_of(path):
    with rasterio.open(path) as raster:
        return CRS(raster.crs.to_wkt(version="WKT2_2019"))


def assert_same_places(found, expected):
    found, expected = (Transformer.from_crs(crs, 4326, always_xy=True).transform(3, 4) for crs in (found, expected))
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize(
    "crs",
    [
        "EPSG:8857",
        "+proj=eqearth +lon_0=150 +datum=WGS84",
        "ESRI:54009",
        "EPSG:3035",
        "OGC:CRS84",
        "+proj=laea +lat_0=50 +lon_0=10 +units=km",
        "+proj=utm +zone=9 +ellps=intl +towgs84=1,2,3",
    ],
)
@pytest.mark.filterwarnings("ignore:.* do not suit the reference system:adaptbases_pymc.DataWarning")
def test_a_geotiff_holds_its_system_in_one_file(fit, tmp_path, crs):
    fit.export(tmp_path / "map.tif", fit.grid(8), crs=crs)
    assert_same_places(system_of(tmp_path / "map.tif"), crs)
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("crs", ["+proj=healpix +datum=WGS84", ROTATED])
@pytest.mark.filterwarnings("ignore:.* do not suit the reference system:adaptbases_pymc.DataWarning")
def test_a_system_that_geotiff_cannot_encode_goes_beside_it(fit, tmp_path, crs):
    path, cells = tmp_path / "map.tif", fit.grid(8)
    with pytest.warns(ab.DataWarning, match=r"map\.tif\.aux\.xml"):
        fit.export(path, cells, crs=crs)
    assert_same_places(system_of(path), crs)
    fit.export(path, cells, crs="EPSG:32609")
    assert system_of(path).to_epsg() == 32609


def test_a_fit_about_a_rotated_pole(fit, fit_quickly, tmp_path):
    pole = {"grid_north_pole_latitude": 39.25, "grid_north_pole_longitude": -162}
    for crs in (ROTATED, CRS.from_cf({"grid_mapping_name": "rotated_latitude_longitude", **pole})):
        rotated = fit_quickly("z ~ 1", fit.data, "poisson", crs=crs, **PLAIN)
        xy = fit.data[["x", "y"]].to_numpy()[:2]
        lon, lat = Transformer.from_crs(crs, 4326, always_xy=True).transform(*xy.T)
        apart = np.linalg.norm(np.diff(rotated.design.to_planar(xy), axis=0))
        assert apart == pytest.approx(Geod(ellps="WGS84").line_length(lon, lat) / 1000, rel=1e-3)
        rotated.save(tmp_path / "fit.nc")
        ab.load(tmp_path / "fit.nc").export(tmp_path / "map.nc", rotated.grid(8))
        with xr.open_dataset(tmp_path / "map.nc") as saved:
            assert_same_places(CRS.from_cf(saved["crs"].attrs), crs)
            assert fit.data["x"].min() < saved["x"].mean() < fit.data["x"].max()
            assert saved["mean"].encoding["zlib"]
