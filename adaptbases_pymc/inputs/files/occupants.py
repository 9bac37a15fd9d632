"""What is already at a path, or beside it, when a file is to be written there."""

import glob
import os
import re
import zipfile
from contextlib import closing
from pathlib import Path

from ...errors import InputError
from ..data.columns import listing
from .geopackage import check_geopackage

# Statistics, overviews, masks and class tables, which GDAL, QGIS, ArcGIS and terra lay over the raster of that name.
_SIDE_ENDINGS = (".aux.xml", ".aux.json", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr", ".vat.dbf", ".vat.cpg")
_ERDAS = b"EHFA_HEADER_TAG"


def check_replaceable(path: Path, is_map: bool = False) -> None:
    """Refuse a file that holds more than the one table or map that would take its place."""
    ending = path.suffix.lower()
    if ending == ".gpkg":
        check_geopackage(path, is_map)
    elif ending == ".xlsx" and len(sheets := _sheets(path)) > 1:
        raise InputError(f"{path} holds the sheets {listing(sheets)}, which would be lost. Choose another name.")
    elif ending == ".nc" and is_map and (variables := _foreign_variables(path)):
        raise InputError(
            f"{path} holds {listing(variables)}, which would be lost. Choose another name, or delete the file first."
        )


def remove_side_files(path: Path, keep: Path | None = None) -> None:
    """Those of an old raster at `path`, which would be shown in place of the new one's values."""
    for raster in {path, Path(os.path.realpath(path))}:
        sides = [Path(f"{raster}{spelling}") for ending in _SIDE_ENDINGS for spelling in (ending, ending.upper())]
        sides += [side for side in _named_by_stem(raster) if side.is_file() and _belongs_to(side, raster)]
        # The overviews of a netCDF file's variables are numbered.
        numbered = raster.parent.glob(f"{glob.escape(raster.name)}_[0-9]*.ovr*")
        sides += [side for side in numbered if re.fullmatch(r"_\d+\.ovr(\.aux\.xml)?", side.name[len(raster.name) :])]
        for side in sides:
            if side.is_file() and not (keep and side.samefile(keep)):
                side.unlink()


def _named_by_stem(raster: Path) -> list[Path]:
    world = (".tfw", f"{raster.suffix}w") if raster.suffix.lower() in (".tif", ".tiff") else ()
    return [Path(f"{raster}.aux"), *(raster.with_suffix(ending) for ending in (".aux", ".rrd", *world))]


def _belongs_to(side: Path, raster: Path) -> bool:
    """map.aux may be LaTeX's, or another raster's. Erdas overviews name theirs."""
    if side.suffix not in (".aux", ".rrd"):
        return not raster.with_suffix(".tiff" if raster.suffix.lower() == ".tif" else ".tif").exists()
    with side.open("rb") as file:
        start = file.read(2**20)
    return start.startswith(_ERDAS) and os.fsencode(raster.name) + b"\0" in start


def _sheets(path: Path) -> list[str]:
    """Those that hold anything. Older workbooks start with three."""
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return []
    from openpyxl import load_workbook

    try:
        book = load_workbook(path, read_only=True)
    except (KeyError, OSError, ValueError, SyntaxError, zipfile.BadZipFile):  # no workbook
        return []
    with closing(book):
        filled = [sheet for sheet in book.worksheets if any(cell is not None for row in sheet.values for cell in row)]
        return [sheet.title for sheet in (*filled, *book.chartsheets)]


def _foreign_variables(path: Path) -> list[str]:
    """A map's file states its formula."""
    from .netcdf import engine_for, open_netcdf

    if not path.is_file() or engine_for(path) is None:
        return []
    try:
        with open_netcdf(path) as dataset:
            return [] if "formula" in dataset.attrs else list(map(str, dataset.data_vars))
    except InputError:  # cut short, and writing again is how it is mended
        return []
