"""Points come in from GIS files, and results go out to files that GDAL reads."""

import io
import json
import shutil
import sqlite3
import subprocess
import zipfile
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import adaptbases_pymc as ab
from adaptbases_pymc.inputs.files import write_table
from adaptbases_pymc.inputs.gis.polygons import read_boundary


@pytest.fixture
def sites(land):
    return geopandas.read_file(land.folder / "sites.gpkg").assign(name="Ñandú")


def zipped_shapefile(sites, folder, *stems):
    with zipfile.ZipFile(folder / "sites.zip", "w") as archive:
        for stem in stems:
            sites.to_file(folder / f"{stem}.shp")
            for part in folder.glob(f"{stem}.*"):
                archive.write(part, f"survey/{part.name}")
    return folder / "sites.zip"


@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson", "fgb", "parquet", "zip"])
def test_points_keep_their_system_and_columns(ending, sites, tmp_path):
    path = tmp_path / f"sites.{ending}"
    if ending == "zip":
        zipped_shapefile(sites, tmp_path, "plots")
    else:
        sites.to_parquet(path) if ending == "parquet" else sites.to_file(path)
    found = ab.read_table(path)
    assert found.crs == sites.crs and set(found["name"]) == {"Ñandú"}
    expected, got = (each.get_coordinates().assign(z=each["z"]).sort_values("x") for each in (sites, found))
    np.testing.assert_allclose(got, expected)


def test_several_layers_need_a_choice(sites, tmp_path):
    path = tmp_path / "project.gpkg"
    sites.to_file(path, layer="all")
    sites[:5].to_file(path, layer="few")
    with pytest.raises(ab.InputError, match=r"'all', 'few'.*\|layername=all"):
        ab.read_table(path)
    assert len(ab.read_table(f"{path}|layername=few")) == len(ab.read_table(path, sheet="few")) == 5
    with pytest.raises(ab.InputError, match="would be lost"):
        write_table(sites, path)
    with pytest.raises(ab.InputError, match="several layers: 'a', 'b'"):
        ab.read_table(zipped_shapefile(sites, tmp_path, "a", "b"))


def test_broken_files_and_other_shapes_are_explained(land, sites, tmp_path):
    sites.to_file(tmp_path / "s.shp")
    (tmp_path / "s.dbf").unlink()
    with pytest.raises(ab.InputError, match=r"lacks its \.dbf"):
        ab.read_table(tmp_path / "s.shp")
    (tmp_path / "cut.gpkg").write_bytes((land.folder / "sites.gpkg").read_bytes()[:5000])
    with pytest.raises(ab.InputError, match="truncated GeoPackage"):
        ab.read_table(tmp_path / "cut.gpkg")
    with pytest.raises(ab.InputError, match=r"not points.*centroid"):
        ab.fit("z ~ 1", land.districts.assign(z=[1, 2]), family="poisson")


@pytest.mark.parametrize("ending", ["gpkg", "geojson", "parquet"])
def test_cells_are_written_as_points(ending, land, fitted, tmp_path):
    path, cells = tmp_path / f"cells.{ending}", land.cells[::50].assign(Mean=1, fid=0)
    fitted.export(path, cells, threshold=3, cores=1)
    found = (geopandas.read_parquet if ending == "parquet" else geopandas.read_file)(path)
    np.testing.assert_allclose(found["mean"], fitted.predict(cells, cores=1)["mean"])
    np.testing.assert_allclose(found.to_crs(land.crs).get_coordinates(), cells[["x", "y"]], atol=0.01)
    assert found.crs == ("EPSG:4326" if ending == "geojson" else land.crs)
    assert found["cover"].tolist() == cells["cover"].tolist() and found["exceedance"].between(0, 1).all()


@pytest.mark.skipif(not shutil.which("ogr2ogr"), reason="GDAL's programs are not installed: apt-get install gdal-bin")
@pytest.mark.parametrize("ending", ["gpkg", "geojson"])
def test_gdal_reads_cells_and_totals(ending, land, fitted, tmp_path):
    def through_gdal(path):
        command = ["ogr2ogr", "-f", "CSV", "-t_srs", land.crs, "-lco", "GEOMETRY=AS_WKT", "/vsistdout/", path]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        assert not done.stderr
        table = pd.read_csv(io.StringIO(done.stdout))
        return table, geopandas.GeoSeries.from_wkt(table["WKT"])

    totals = fitted.total(by=land.districts, cores=1)
    write_table(totals, tmp_path / f"totals.{ending}")
    table, shapes = through_gdal(tmp_path / f"totals.{ending}")
    np.testing.assert_allclose([table["mean"], shapes.area], [totals["mean"], totals.area], 1e-6)
    assert table["name"].tolist() == ["west", "=east"]

    fitted.export(tmp_path / f"cells.{ending}", land.cells[:3], cores=1)
    table, shapes = through_gdal(tmp_path / f"cells.{ending}")
    np.testing.assert_allclose(shapes.x, land.cells["x"][:3], atol=0.01)
    np.testing.assert_allclose(table["sd"], fitted.predict(land.cells[:3], cores=1)["sd"])


def test_saved_edits_are_read_and_unsaved_ones_are_not(sites, tmp_path):
    sites.to_file(path := tmp_path / "open.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path)) as editor:
        editor.execute("pragma journal_mode = wal")
        editor.execute("delete from open where fid > 4")
        editor.commit()
        editor.execute("update open set z = -1")
        assert ab.read_table(path)["z"].tolist() == sites["z"][:4].tolist()


@pytest.mark.parametrize("code", [-1, 0])
def test_an_undefined_system_is_none(code, land, sites, tmp_path):
    sites.to_file(path := tmp_path / "plain.gpkg")
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("update gpkg_geometry_columns set srs_id = ?", [code])
    assert ab.read_table(path).crs is None
    geopandas.read_file(path).to_file(tmp_path / "copy.shp")
    for source in (geopandas.read_file(path), tmp_path / "copy.shp"):
        fit = land.fit("z ~ 1", source, family="poisson", row_term=False, crs=land.crs)
        np.testing.assert_allclose(fit.data[["x", "y"]], land.sites[["x", "y"]])


def test_no_geojson_feature_is_dropped_in_silence(tmp_path):
    def feature(number, **kind):
        return {"properties": {"n": number}, "geometry": {"type": "Point", "coordinates": [number, 50]}} | kind

    nested = {"type": "FeatureCollection", "features": [feature(4, type="Feature")]}
    entries = [feature(1, type="Feature"), feature(2, type="feature"), feature(3), nested, None]
    (path := tmp_path / "s.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": entries}))
    with pytest.warns(ab.DataWarning, match="row 5 held no geometry"):
        found = ab.read_table(path)
    assert found["n"].tolist() == found.geometry.x.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (shapely.MultiPolygon([shapely.box(0, 0, 2, 2), shapely.box(1, 1, 3, 3)]), 7),
        (shapely.MultiPolygon([shapely.box(0, 0, 3, 3), shapely.box(1, 1, 2, 2)]), 9),
        (shapely.MultiPolygon([shapely.box(0, 0, 3, 3)] * 2), 9),
        (
            shapely.Polygon(
                shapely.box(0, 0, 5, 5).exterior, [shapely.box(k, k, k + 2, k + 2).exterior for k in (1, 2)]
            ),
            18,
        ),
        (shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)]), 2),
    ],
)
def test_overlapping_parts_count_once(shape, area):
    with pytest.warns(ab.DataWarning, match="invalid"):
        assert read_boundary(shape, ("x", "y"), None).area == pytest.approx(area)


def test_geojson_coordinates_as_text_or_in_metres(tmp_path):
    points = [{"type": "Point", "coordinates": xy} for xy in ([5e5, 6e5], ["501000", "6e5"], [502_000, "n/a"])]
    features = [{"type": "Feature", "properties": {}, "geometry": each} for each in points]
    (path := tmp_path / "s.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.warns(ab.DataWarning, match="row 3 had coordinates that are not numbers"):
        found = ab.read_table(path)
    assert found.crs is None and found.geometry.x[:2].tolist() == [500_000, 501_000]


def test_a_shapefile_whose_table_lost_rows(sites, tmp_path):
    sites.to_file(tmp_path / "all.shp")
    sites[1:].to_file(tmp_path / "fewer.shp")
    (tmp_path / "fewer.dbf").replace(tmp_path / "all.dbf")
    with pytest.warns(ab.DataWarning, match="150 shapes, but 149 rows"):
        ab.read_table(tmp_path / "all.shp")


def test_a_local_grid_is_not_placed_on_the_earth(land):
    local = land.districts.set_crs('LOCAL_CS["Mine grid",UNIT["metre",1]]', allow_override=True)
    with pytest.raises(ab.InputError, match="between 'Mine grid' and"):
        read_boundary(local, ("x", "y"), land.crs)
