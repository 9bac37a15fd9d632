"""Whether a large raster, of which a fit keeps only the path, is still the one that was fitted."""

import zlib
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ...errors import InputError, Message, doubt
from .layers import Layer
from .rasters import layers_of_file

# Up to this many cells the values are summed up, so that new overviews or compression change nothing. Beyond it
# decoding takes too long, and the file's bytes stand for them.
_MOST_DECODED = 100_000_000
_PIECE = 2**22


def fingerprinted(layer: Layer) -> Layer:
    if layer.values is not None:
        return layer
    return replace(layer, fingerprint=(_stamp(layer.path), _checksum(layer)))


def check_unchanged(name: str, layer: Layer) -> None:
    """A file that is gone is refused when it is read."""
    if layer.fingerprint is None or not Path(layer.path).is_file():
        return
    if (stamp := _stamp(layer.path)) == layer.fingerprint[0]:
        return
    fix = Message("Restore the file, or give the new one as {rasters=} if it is meant.")
    match _change(_Version(layer, (layer.path, layer.variable, layer.band, layer.fingerprint, stamp))):
        case "cells":
            raise InputError(
                f"The raster {layer.path}, for {name!r}, has other cells or classes than at the fit. " + fix
            )
        case "values":
            doubt(
                f"The raster {layer.path}, for {name!r}, has changed since the fit, and its new values are used. " + fix
            )


@dataclass(frozen=True)
class _Version:
    """A layer's file as it is now. Equal versions are checked once, though R builds its layers anew for each call."""

    layer: Layer = field(compare=False)
    key: tuple


@lru_cache(256)
def _change(version: _Version) -> str | None:
    layer = version.layer
    assert layer.fingerprint is not None
    found = (each for _, each in layers_of_file(Path(layer.path)))
    now = next((each for each in found if (each.variable, each.band) == (layer.variable, layer.band)), None)
    if now is None or now.shape != layer.shape or now.reversed_axes != layer.reversed_axes:
        return "cells"
    corners = np.array([[0, layer.shape[1], 0], [0, 0, layer.shape[0]]], float)
    moved = np.abs(now.position(layer.place(corners[0], corners[1], layer.crs), layer.crs) - corners.T)
    if not moved.max() < 1e-3 or any(now.categories.get(code) != label for code, label in layer.categories.items()):
        return "cells"
    return None if _checksum(layer) == layer.fingerprint[1] else "values"


def _parts(path: str) -> list[Path]:
    """The files that hold the values. A .grd file is only a header."""
    return [each for each in (Path(path), Path(path).with_suffix(".gri"), Path(f"{path}.msk")) if each.is_file()]


def _stamp(path: str) -> str:
    """Cheap to take, and the same only while nothing has been written or copied."""
    sides = [Path(path).with_suffix(ending) for ending in (".hdr", ".prj", ".tfw")]
    sides += [Path(f"{path}{ending}") for ending in (".aux.xml", ".vat.dbf")]
    facts = [each.stat() for each in (*_parts(path), *sides) if each.is_file()]
    return " ".join(f"{each.st_size}:{each.st_mtime_ns}:{each.st_ctime_ns}" for each in facts)


def _checksum(layer: Layer) -> int:
    code, (rows, columns) = 0, layer.shape
    if layer.size <= _MOST_DECODED:
        height = max(_PIECE // columns, 1)
        for top in range(0, rows, height):
            values = layer.read(slice(top, min(top + height, rows)), slice(0, columns))
            code = zlib.crc32(np.where(np.isnan(values), np.inf, values).astype("<f4").tobytes(), code)
        return code
    for part in _parts(layer.path):
        with part.open("rb") as file:
            while piece := file.read(_PIECE):
                code = zlib.crc32(piece, code)
    return code
