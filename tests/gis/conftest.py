"""A made-up square of 10 km, with a slope of elevation and two kinds of cover."""

import warnings
from types import SimpleNamespace

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import adaptbases_pymc as ab

WEST, SOUTH, SIDE, STEP, CRS = 500_000, 600_000, 10_000, 250, "EPSG:32632"
CATEGORIES = "<PAMDataset><PAMRasterBand band='1'><CategoryNames>{}</CategoryNames></PAMRasterBand></PAMDataset>"


def write_raster(path, values, west=WEST, north=SOUTH + SIDE, step=STEP, crs=CRS, scale=1, offset=0, **profile):
    shape = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype}
    transform = rasterio.Affine(step, 0, west, 0, -step, north)
    with rasterio.open(path, "w", driver="GTiff", crs=crs, transform=transform, **shape, **profile) as raster:
        raster.write(values, 1)
        raster.scales, raster.offsets = [scale], [offset]
    return path


def fit_briefly(formula, data, **arguments):
    run = {"regions": 0, "levels": 0, "chains": 1, "draws": 50, "tune": 30, "cores": 1, "seed": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ab.ConvergenceWarning)
        return ab.fit(formula, data, progressbar=False, **run | arguments)


def box(west, south, east, north):
    """In metres from the square's corner."""
    return shapely.box(WEST + west, SOUTH + south, WEST + east, SOUTH + north)


@pytest.fixture(scope="session")
def land(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("land"), np.random.default_rng(3)
    row, column = np.mgrid[:40, :40]
    elev, cover = (column + 2 * (row % 5)) / 20 + 1, 1 + (row // 4 + column // 8) % 2
    write_raster(folder / "elev.tif", np.rint((elev - 1) * 100).astype("int16"), scale=0.01, offset=1, nodata=-9)
    write_raster(folder / "cover.tif", cover.astype("uint8"))
    labels = "<Category/><Category>wood</Category><Category>grass</Category>"
    (folder / "cover.tif.aux.xml").write_text(CATEGORIES.format(labels))
    cells = pd.DataFrame(
        {
            "x": WEST + (column.ravel() + 0.5) * STEP,
            "y": SOUTH + SIDE - (row.ravel() + 0.5) * STEP,
            "elev": elev.ravel(),
            "cover": np.array(["", "wood", "grass"])[cover.ravel()],
        }
    )
    rate = np.exp(0.7 * cells["elev"] - 0.5 * (cells["cover"] == "grass"))

    def scattered(chosen):
        table = cells.iloc[chosen].reset_index(drop=True)
        table[["x", "y"]] += rng.uniform(-120, 120, (len(table), 2))
        return table

    sites = scattered(chosen := rng.choice(len(cells), 150, replace=False)).assign(z=rng.poisson(rate[chosen]))
    points = geopandas.points_from_xy(sites["x"], sites["y"], crs=CRS)
    geopandas.GeoDataFrame(sites[["z"]], geometry=points).to_file(folder / "sites.gpkg")
    lake = box(2100, 2100, 3900, 3300)
    shapes = [box(100, 100, 5100, 9900).difference(lake), box(5100, 100, 9900, 9900)]
    districts = geopandas.GeoDataFrame({"name": ["west", "=east"]}, geometry=shapes, crs=CRS)
    districts.to_file(folder / "districts.gpkg")
    return SimpleNamespace(
        folder=folder,
        cells=cells,
        sites=sites,
        districts=districts,
        nests=scattered(np.repeat(np.arange(len(cells)), rng.poisson(rate / 10)))[["x", "y"]],
        rasters=[folder / "elev.tif", folder / "cover.tif"],
        crs=CRS,
        box=box,
        write_raster=write_raster,
        fit=fit_briefly,
    )


@pytest.fixture(scope="session")
def fitted(land):
    return fit_briefly(
        "z ~ elev + cover", land.folder / "sites.gpkg", family="poisson", row_term=False, rasters=land.rasters
    )


@pytest.fixture(scope="session")
def process(land):
    window = {"background": land.cells, "area": STEP**2, "coords": ("x", "y"), "crs": CRS}
    return fit_briefly("~ elev + cover", land.nests, family="point_process", draws=400, **window)
