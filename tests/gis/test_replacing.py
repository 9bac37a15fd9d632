"""An export loses nothing of the user's, and leaves nothing stale to be shown."""

import gzip
import shutil
import sqlite3
import subprocess
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import xarray as xr

import adaptbases_pymc as ab
from adaptbases_pymc.inputs.files import write_table


def test_a_geopackage_keeps_its_tables_and_rasters(land, fitted, tmp_path):
    path, notes = tmp_path / "map.gpkg", pd.DataFrame({"note": ["mine"]})
    grid = {"width": 2, "height": 2, "count": 1, "crs": land.crs, "transform": rasterio.Affine(5, 0, 0, 0, -5, 10)}
    with rasterio.open(path, "w", driver="GPKG", RASTER_TABLE="dem", dtype="float32", **grid) as raster:
        raster.write(np.full((1, 2, 2), 7, "float32"))
    pyogrio.write_dataframe(notes, path, layer="notes")
    for count in (9, 4):
        fitted.export(path, land.cells[:count], cores=1)
        np.testing.assert_allclose(ab.read_table(path)["mean"], fitted.predict(land.cells[:count], cores=1)["mean"])
    assert ab.read_table(path, sheet="notes")["note"].tolist() == ["mine"]
    with rasterio.open(path) as raster:
        assert (raster.read() == 7).all()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("stem", ["sites", "project"])
def test_a_map_does_not_replace_a_survey(stem, land, fitted, tmp_path):
    path = tmp_path / f"{stem}.gpkg"
    shutil.copy(land.folder / "sites.gpkg", path)
    with pytest.raises(ab.InputError, match="layer 'sites', which would be lost"):
        fitted.export(path)
    assert path.read_bytes() == (land.folder / "sites.gpkg").read_bytes()


def test_a_geopackage_that_is_open_elsewhere(land, fitted, tmp_path):
    fitted.export(path := tmp_path / "map.gpkg", land.cells[:3], cores=1)
    with closing(sqlite3.connect(path)) as viewer:
        viewer.execute("pragma journal_mode = wal")
        viewer.execute("select * from map").fetchall()
        with pytest.raises(ab.InputError, match="open in another program"):
            fitted.export(path, land.cells[:5], cores=1)
    fitted.export(path.rename(tmp_path / "renamed.gpkg"), land.cells[:5], cores=1)
    assert len(geopandas.read_file(tmp_path / "renamed.gpkg")) == 5


def test_inputs_and_other_holders_are_kept(land, fitted, tmp_path):
    with pytest.raises(ab.InputError, match="raster for 'elev'"):
        fitted.export(land.rasters[0], land.cells)
    land.districts.to_file(edge := tmp_path / "edge.geojson")
    with pytest.raises(ab.InputError, match="is the boundary"):
        fitted.export(edge, boundary=edge)
    xr.Dataset({"rain": ("day", [1.0])}).to_netcdf(tmp_path / "climate.nc", engine="scipy")
    with pytest.raises(ab.InputError, match="holds 'rain'"):
        fitted.export(tmp_path / "climate.nc")
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name in ("counts", "notes"):
            land.cells[:1].to_excel(book, sheet_name=name)
    with pytest.raises(ab.InputError, match="sheets 'counts', 'notes'"):
        write_table(land.cells[:1], tmp_path / "book.xlsx")


@pytest.mark.skipif(not shutil.which("gdaladdo"), reason="apt-get install gdal-bin")
@pytest.mark.parametrize(("name", "options"), [("map.tif", ""), ("map.tif", "--config USE_RRD YES"), ("map.nc", "")])
def test_old_overviews_and_statistics_go(name, options, land, fitted, tmp_path):
    fitted.export(path := tmp_path / name, cores=1)
    source = f'NETCDF:"{path}":mean' if name.endswith("nc") else path
    for command in (["gdaladdo", "-ro", *options.split(), source, "2"], ["gdalinfo", "-stats", source]):
        subprocess.run(command, check=True, capture_output=True)
    assert len(list(tmp_path.iterdir())) > 2
    (style := tmp_path / "map.qml").write_text("mine")
    fitted.export(path, land.cells.assign(elev=3.0), cores=1)
    assert set(tmp_path.iterdir()) == {path, style}
    (latex := tmp_path / "map.aux").write_text(f"\\relax {name}\0")
    fitted.export(path, cores=1)
    assert latex.exists()


def test_gzip_holds_the_tables_own_name(tmp_path):
    write_table(pd.DataFrame({"a": ["é"]}), path := tmp_path / "index.tsv.gz")
    assert path.read_bytes()[10:].startswith(b"index.tsv\0") and gzip.decompress(path.read_bytes()).decode() == "a\né\n"
