"""Formats that are not read, known by their first bytes so that the refusal can give the true cause."""

import re

from ...errors import InputError, Message

_START = rb"(?:\xef\xbb\xbf)?\s*"
_GIS = {
    rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{8}\0\0": "a dBase table. For a shapefile, give its .shp file",
    rb"(?:GEOG|PROJ)CR?S\[": "a reference system. For a shapefile, give its .shp file",
    _START + rb"<.*<(?:kml|gpx)\b": "a KML or GPX file. Save its points as a GeoPackage or as GeoJSON",
    rb"II[*+]\0|MM\0[*+]": Message("a TIFF image or raster, not a table. Give covariates as {rasters=}"),
}
_OTHERS = {
    rb"SQLite format": "a database",
    rb"\x89HDF": "a netCDF or HDF5 file, such as a saved fit",
    rb"CDF[\x01\x02\x05]": "a netCDF file",
    rb"%PDF": "a PDF document",
    rb"\$FL[23]@": "an SPSS file",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"ARROW1\0": "a Feather or Arrow file",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\0 ]": "a 7z, RAR, Zstandard or tar archive",
    _START + rb"<\?xml": "an XML document",
    _START + rb"(?i:<!DOCTYPE|<html|<table)": "a web page",
    _START + rb'(?:\[\s*)?\{\s*"[^"\n]*"\s*:': "a JSON document",
    rb"version https://git-lfs": "a Git LFS pointer to the real file",
}


def refuse_other_formats(content: bytes, name: str) -> None:
    """They are known by their first bytes, so that the refusal can give the true cause."""
    start = content[:4000]
    for signature, description in _GIS.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"{name} is " + description + ".")
    for signature, description in _OTHERS.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"{name} is {description}. Save the table as CSV, .xlsx or Parquet.")
