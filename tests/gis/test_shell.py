"""From GIS files to GIS files in the shell."""

import shlex

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio

import adaptbases_pymc as ab
from adaptbases_pymc.cli import main

BRIEF = "--regions 0 --levels 0 --chains 1 --draws 50 --tune 30 --cores 1 --seed 1 --quiet"


@pytest.fixture
def run(land, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: main(shlex.split(line.replace("@", f"{land.folder}/")))


def test_one_command_gives_the_map_and_the_totals(run, land, fitted, capsys):
    model = '@sites.gpkg --formula "z ~ height + cover" --family poisson --no-row-term'
    ground = "--rasters height=@elev.tif @cover.tif --boundary @districts.gpkg"
    assert run(f"map {model} {ground} --out map.tif --totals totals.csv --save fit.nc {BRIEF}") == 0
    expected, table = fitted.total(by=land.districts, cores=1)["mean"], pd.read_csv("totals.csv")
    np.testing.assert_allclose(table["mean"], expected)
    assert table["name"].tolist() == ["west", "'=east"] and "west" in capsys.readouterr().out
    with rasterio.open("map.tif") as raster:
        mean = raster.read(1).ravel()
    assert np.isnan(mean).sum() == 6 * 4  # the cells wholly in the lake
    np.testing.assert_allclose(mean[:40], fitted.predict(land.cells[:40], cores=1)["mean"], rtol=1e-6)

    assert run("total fit.nc --by @districts.gpkg --out totals.gpkg --cores 1") == 0
    np.testing.assert_allclose(geopandas.read_file("totals.gpkg")["mean"], expected)
    assert run("predict fit.nc --rasters @cover.tif --set height=2 --out flat.tif --cores 1") == 0
    with rasterio.open("flat.tif") as raster:
        assert raster.tags()["held"] == "height = 2" and len(np.unique(raster.read(1)[0])) == 2
    assert run("predict fit.nc @sites.gpkg --out sites.csv --cores 1") == 0
    np.testing.assert_allclose(pd.read_csv("sites.csv")[["x", "mean"]].T, [land.sites["x"], fitted.predict()["mean"]])
    assert run(f"map {model} {ground} --out map.tif --totals @districts.gpkg") == 2
    assert "would overwrite the input" in capsys.readouterr().err


def test_a_point_process(run, land):
    land.nests.to_csv("nests.csv", index=False)
    land.cells.to_csv("cells.csv", index=False)
    model = f'nests.csv --formula "~ elev" --coords x y --crs {land.crs} --family point_process --background cells.csv'
    assert run(f"fit {model} --area 0.0625 --out fit.nc {BRIEF}") == 0
    assert run("total fit.nc --out total.csv --cores 1") == 0
    assert pd.read_csv("total.csv")["mean"].item() == pytest.approx(len(land.nests), rel=0.03)
    assert run("patterns fit.nc --count 2 --out points.gpkg") == 0
    np.testing.assert_allclose(geopandas.read_file("points.gpkg").geometry.x, ab.load("fit.nc").patterns(2)["x"])
    assert run(f"cv {model} --folds 2 --out held.csv {BRIEF}") == 0
    assert pd.read_csv("held.csv")["observed"].sum() == len(land.nests)


def test_read_shows_the_shapes_and_their_system(run, capsys):
    assert run("read @sites.gpkg") == 0
    shown = capsys.readouterr().out
    assert "150 Point" in shown and "UTM zone 32N" in shown
