"""The labels of a raster's codes, wherever its format keeps them. rasterio reads none of these."""

from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from ...errors import InputError
from ..data.columns import is_text
from .cf_values import numbers_in

if TYPE_CHECKING:
    from rasterio.io import DatasetReader

# GDAL's codes for a column's type and for its use.
_TEXT, _LOWER_LIMIT, _CODE = "2", "3", "5"


def flag_categories(attributes: Mapping[Hashable, object] | Mapping[str, str]) -> dict[int, str]:
    """CF's labels."""
    codes, labels = attributes.get("flag_values"), attributes.get("flag_meanings")
    if codes is None or not isinstance(labels, str):
        return {}
    numbers = numbers_in(codes)
    if len(numbers) != len(labels.split()):
        raise InputError(f"A raster has {len(numbers)} flag_values but these flag_meanings: {labels!r}. Correct them.")
    return {int(code): label for code, label in zip(numbers, labels.split(), strict=True)}


def band_categories(raster: "DatasetReader", path: Path) -> list[dict[int, str]]:
    """For each band: CF's flags, or else labels from the .aux.xml file, the raster itself, or ArcGIS's table."""
    side = Path(f"{path}.aux.xml")
    try:
        roots = [ElementTree.parse(side).getroot()] if side.is_file() else []
        if raster.driver in ("RRASTER", "HFA"):
            roots.append(_described(raster))
        found = [
            flag_categories(raster.tags(band))
            or next(filter(None, (_labels(each) for root in roots for each in root.findall(f"*[@band='{band}']"))), {})
            for band in raster.indexes
        ]
    except InputError:
        raise
    except (ElementTree.ParseError, ValueError, IndexError) as error:
        source = side if side.is_file() else path
        raise InputError(f"The categories in {source} are damaged ({error}). Save the raster again.") from None
    return [found[0] or _esri_labels(path)] if len(found) == 1 else found


def _described(raster: "DatasetReader") -> ElementTree.Element:
    """All that GDAL knows of the raster, which it writes out for a virtual copy."""
    import rasterio.shutil

    with rasterio.MemoryFile(ext="vrt") as memory:
        rasterio.shutil.copy(raster, memory.name, driver="VRT")
        content = memory.read()
    try:
        return ElementTree.fromstring(content.decode())
    except UnicodeDecodeError:
        return ElementTree.fromstring(content.decode("cp1252", "replace"))


def _labels(band: ElementTree.Element) -> dict[int, str]:
    if names := band.findall("CategoryNames/Category"):
        return {code: name.text for code, name in enumerate(names) if name.text}
    fields, rows = (band.findall(f"GDALRasterAttributeTable/{part}") for part in ("FieldDefn", "Row"))
    texts = [place for place, each in enumerate(fields) if each.findtext("Type") == _TEXT]
    texts = [place for place in texts if any(row[place].text for row in rows)]
    if not texts:
        return {}
    codes = [place for place, each in enumerate(fields) if (each.findtext("Name") or "").lower() in ("value", "id")]
    codes += [place for place, each in enumerate(fields) if each.findtext("Usage") == _CODE]
    # A first column of counts or colours holds no codes. Then, as in Erdas files, the row's number is the code.
    plain = fields[0].findtext("Usage") in (None, "0", _LOWER_LIMIT) and fields[0].findtext("Type") != _TEXT
    codes += [0] * (plain and (fields[0].findtext("Name") or "").lower() not in ("histogram", "count", "red"))
    return {
        int(float(row[codes[0]].text or "")) if codes else number: label
        for number, row in enumerate(rows)
        if (label := row[texts[0]].text)
    }


def _esri_labels(path: Path) -> dict[int, str]:
    """ArcGIS gives every raster of whole numbers a table of counts. Only a column of text makes them classes."""
    side = next((each for end in (".vat.dbf", ".VAT.DBF") if (each := Path(f"{path}{end}")).is_file()), None)
    if side is None:
        return {}
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    damaged = f"The classes in {side} cannot be read ({{}}). Save the raster again, or remove that file."
    with side.open("rb") as file:  # GDAL goes by the content, and other formats could name any file
        if file.read(1) not in (b"\x03", b"\x04", b"\x30", b"\x83"):
            raise InputError(damaged.replace("{}", "it is no dBase table"))
    try:
        table = pyogrio.read_dataframe(side, read_geometry=False)
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise InputError(damaged.replace("{}", str(error).partition(";")[0])) from None
    code = next((name for name in table if name.lower() == "value"), None)
    texts = [name for name in table if name != code and is_text(table[name]) and table[name].notna().any()]
    if not texts:
        return {}
    if code is None or is_text(table[code]):
        raise InputError(damaged.replace("{}", "it has no column of codes named Value"))
    labelled = table[[code, texts[0]]].dropna().sort_values(code)
    return {int(value): label for value, label in labelled.itertuples(index=False)}
