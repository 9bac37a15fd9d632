"""Tables with shapes as GeoPackage, GeoJSON or GeoParquet, built in memory since GDAL hides a failed write."""

import io
import warnings
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from ...errors import InputError, Message
from ..data.columns import is_text
from ..data.coordinates import geometry_names, geometry_points, has_geometry
from ..data.doubts import doubt
from ..data.projection import read_crs
from .geopackage import check_geopackage, layer_name, write_beside_others

VECTOR_ENDINGS = (".gpkg", ".geojson", ".geoparquet")


def without_geometry(table: pd.DataFrame) -> pd.DataFrame:
    """For a plain table. Points become two columns."""
    if not has_geometry(table):
        return table
    plain = pd.DataFrame(table.drop(columns=table.geometry.name))
    if not (table.geom_type.dropna() == "Point").all():
        return plain
    crs = None if table.crs is None else read_crs(table.crs)
    return plain.assign(**dict(zip(geometry_names(table, crs), geometry_points(table, crs).T, strict=True)))


def write_shapes(table: pd.DataFrame, path: Path, temporary: Path) -> None:
    """Fill `temporary`, which is to replace `path`. Text in `table.attrs` is kept as metadata.

    The file is built in memory, since GDAL hides a failed write.
    """
    import pyogrio

    if not has_geometry(table):
        raise InputError(f"The table has no shapes to write to {path}. Write CSV, .xlsx or Parquet instead.")
    notes = {str(key): str(value) for key, value in table.attrs.items() if isinstance(value, str | int | float)}
    ending, shapes, out = path.suffix.lower(), table.geometry.name, io.BytesIO()
    mixed = [name for name in table if name != shapes and table[name].dtype == object and is_text(table[name])]
    table = table.astype(dict.fromkeys(mixed, "string"))
    table.attrs = notes
    if ending == ".gpkg":
        table = table.rename(columns=_distinct(name for name in table if name != shapes))
        # Older releases of GDAL warn of a GeoPackage's later versions.
        options = {"driver": "GPKG", "dataset_options": {"VERSION": "1.2"}, "layer_metadata": notes or None}
    elif ending == ".geojson":
        if table.crs is None:
            doubt(
                f"Programs read GeoJSON as longitude and latitude, but the coordinates in {path} have no reference "
                "system. " + Message("Give {crs=}, or write .gpkg.")
            )
        else:
            table = table.to_crs(4326)
        described = {"DESCRIPTION": "; ".join(f"{key}: {value}" for key, value in notes.items())}
        options = {"driver": "GeoJSON", "layer_options": described if notes else {}}
    else:
        table.to_parquet(out, index=False)
        temporary.write_bytes(out.getvalue())
        return

    def write(target: Path | io.BytesIO) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.write_dataframe(table, target, layer=layer_name(path), **options)

    if ending == ".gpkg" and check_geopackage(path).others:
        write_beside_others(path, temporary, write, len(table))
    else:
        write(out)
        temporary.write_bytes(out.getvalue())


def _distinct(names: Iterable[str]) -> dict[str, str]:
    """A GeoPackage ignores capitals, and has two columns of its own. Results come last, and keep their names."""
    taken, renamed = {"fid", "geom"}, {}
    for name in reversed(list(names)):
        other = name
        while other.lower() in taken:
            other += "_input"
        taken.add(other.lower())
        renamed[name] = other
    return renamed
