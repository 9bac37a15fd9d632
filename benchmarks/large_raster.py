"""A raster of 20 million cells, predicted to a GeoTIFF."""

import json
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import rasterio

import adaptbases_pymc as ab

from .ledger import scratch
from .pages import replace_block
from .speed import in_fresh_process

# Memory does not depend on the draws, since cells are predicted in chunks. Time is in proportion to them.
_ROWS, _COLUMNS, _DRAWS = 4000, 5000, 50


def _in_this_process(folder: str, export: bool, cores: int) -> dict[str, float]:
    fit, began = ab.load(Path(folder, "fit.nc")), time.perf_counter()
    if export:
        fit.export(Path(folder, "map.tif"), cores=cores)
    else:
        time.sleep(1)  # long enough for its memory to be read
    return {"seconds": time.perf_counter() - began}


def _measure(cores: int) -> dict[str, float]:
    sites = ab.simulate("patchy", 1000, family="poisson", seed=1).eval("x = 1e4 * x").eval("y = 8e3 * y")
    height = np.add.outer(np.sin(np.arange(_ROWS) / 300), np.cos(np.arange(_COLUMNS) / 200)).astype(np.float32)
    place = {"crs": "EPSG:3035", "transform": rasterio.Affine(10, 0, 0, 0, -10, 10 * _ROWS)}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", ab.ConvergenceWarning)  # the run is short on purpose
        path = Path(folder, "height.tif")
        with rasterio.open(path, "w", "GTiff", _COLUMNS, _ROWS, 1, dtype="float32", tiled=True, **place) as file:
            file.write(height, 1)
        fit = ab.fit(
            "z ~ height",
            sites,
            coords=("x", "y"),
            crs=place["crs"],
            family="negative_binomial",
            rasters=path,
            draws=_DRAWS,
            chains=1,
            seed=1,
            progressbar=False,
        )
        fit.save(Path(folder, "fit.nc"))
        held, busy = (in_fresh_process("benchmarks.large_raster", (folder, export, cores)) for export in (False, True))
    return {"seconds": busy["seconds"], "gib": busy["gib"] - held["gib"]}


def run(page: Path, cores: int) -> None:
    found = scratch("large-raster").once("ours", partial(_measure, cores))
    text = (
        f"A raster of {_ROWS * _COLUMNS:,} cells is predicted from {_DRAWS} draws to a GeoTIFF in "
        f"{found['seconds']:.0f} s, with {found['gib']:.2f} GiB beyond the fit."
    )
    replace_block(page, "large-raster", text)


if __name__ == "__main__":
    print(json.dumps(_in_this_process(*json.loads(sys.argv[1]))))
