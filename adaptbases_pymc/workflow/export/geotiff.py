"""Layers as a GeoTIFF that keeps its reference system.

GDAL hides a failed write. So a small file is built in memory, and one of tiles is read back before it is kept.
"""

import errno
import warnings
import zlib
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from pyproj import CRS

from ..._util.hints import FilePath
from ...errors import doubt
from ...inputs.files.occupants import remove_side_files
from ...inputs.files.writing import atomic_path, expanded
from ...inputs.gis.layers import small_cache
from ...inputs.gis.mesh import Mesh
from ..predict.user_points import Lattice
from ..predict.windows import TILE, Tile

# ESRI's keys hold some systems that the standard ones cannot, such as Equal Earth about any meridian.
_KEY_FLAVOURS = ("STANDARD", "ESRI_PE")


_STORAGE = {"dtype": "float32", "nodata": np.nan, "compress": "deflate", "interleave": "band"}
Notes = Mapping[str, object]


def write_geotiff(path: FilePath, lattice: Lattice, layers: pd.DataFrame, crs: CRS | None, notes: Notes) -> None:
    _write(path, lambda target, *rest: target.write_bytes(_encode(lattice, layers, *rest)), crs, notes)


def write_tiles(
    path: FilePath, mesh: Mesh, names: list[str], tiles: Iterable[Tile], crs: CRS | None, notes: Notes
) -> None:
    _write(path, partial(_stream, mesh, names, tiles), crs, notes)


def _stream(
    mesh: Mesh, names: list[str], tiles: Iterable[Tile], target: Path, crs: CRS | None, notes: Notes, flavour: str
) -> None:
    import rasterio

    profile = {"width": mesh.columns, "height": mesh.rows, "count": len(names), "transform": mesh.transform}
    layout = {"tiled": True, "blockxsize": TILE, "blockysize": TILE, "bigtiff": "IF_SAFER", "predictor": 3}
    options = profile | layout | _STORAGE | {"crs": crs.to_wkt() if crs else None, "geotiff_keys_flavor": flavour}
    written = {}
    try:
        with rasterio.Env(GDAL_PAM_ENABLED="NO"):
            raster = rasterio.open(target, "w", driver="GTiff", **options)
        with rasterio.Env(**small_cache()), raster:
            raster.descriptions = names
            raster.update_tags(**notes)
            for row, column, values in tiles:
                window = (row, row + values.shape[1]), (column, column + values.shape[2])
                raster.write(values, window=window)
                written[window] = zlib.crc32(values)
        with rasterio.Env(**small_cache()), rasterio.open(target) as raster:
            whole = all(zlib.crc32(raster.read(window=window)) == code for window, code in written.items())
    except rasterio.errors.RasterioError:
        whole = False
    if not whole:
        raise OSError(errno.ENOSPC, "The GeoTIFF was not written whole")


def _write(
    path: FilePath, fill: Callable[[Path, CRS | None, Notes, str], object], crs: CRS | None, notes: Notes
) -> None:
    side = Path(f"{expanded(path)}.aux.xml")
    flavour = next((flavour for flavour in _KEY_FLAVOURS if crs is None or _keeps(flavour, crs)), None)
    if flavour is not None:
        with atomic_path(path) as temporary:
            fill(temporary, crs, notes, flavour)
        remove_side_files(expanded(path))
        return
    assert crs is not None
    # Both are written before either replaces an old file.
    with atomic_path(side) as temporary_side:
        temporary_side.write_bytes(_side_file(crs))
        with atomic_path(path) as temporary:
            fill(temporary, None, {**notes, "crs_wkt": crs.to_wkt()}, "STANDARD")
    remove_side_files(expanded(path), keep=side)
    doubt(
        f"GeoTIFF cannot encode this reference system, so it is in {side}, where GDAL and QGIS look for it. "
        "Keep the two files together, or export to .nc, which holds any system."
    )


def _keeps(flavour: str, crs: CRS) -> bool:
    """GDAL drops a system without a word, so one cell is written and read back."""
    import rasterio

    cell = Lattice(np.full(2, 10.0), np.ones(2), np.zeros((1, 2), int))
    content = _encode(cell, pd.DataFrame({"value": [0.0]}), crs, {}, flavour)
    with rasterio.MemoryFile(content) as memory, memory.open() as raster:
        found = CRS(raster.crs.to_wkt(version="WKT2_2019")) if raster.crs else None
    return found is not None and _same_system(found, crs)


def _same_system(found: CRS, wanted: CRS) -> bool:
    """GeoTIFF renames datums and reorders axes, which moves no point."""
    if found.equals(wanted, ignore_axis_order=True):
        return True
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that a PROJ string leaves the names out
        return not wanted.is_engineering and not found.is_engineering and found.to_dict() == wanted.to_dict()


def _encode(
    lattice: Lattice, layers: pd.DataFrame, crs: CRS | None, notes: Mapping[str, object], flavour: str
) -> bytes:
    import rasterio

    x, y = lattice.edges(0), lattice.edges(1)
    profile = {
        "width": len(x) - 1,
        "height": len(y) - 1,
        "count": layers.shape[1],
        "crs": crs.to_wkt() if crs else None,
        "transform": rasterio.Affine(lattice.step[0], 0, x[0], 0, -lattice.step[1], y[-1]),
    }
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", geotiff_keys_flavor=flavour, **profile, **_STORAGE) as raster:
            for band, name in enumerate(layers, 1):
                raster.write(lattice.image(layers[name].to_numpy())[::-1].astype(np.float32), band)
                raster.set_band_description(band, name)
            raster.update_tags(**notes)
        return memory.read()


def _side_file(crs: CRS) -> bytes:
    root = ElementTree.Element("PAMDataset")
    ElementTree.SubElement(root, "SRS").text = crs.to_wkt()
    return ElementTree.tostring(root, encoding="utf-8")
