"""A fit as one netCDF file of numbers and JSON. `docs/saved-format.md` describes it."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np
import xarray as xr

from .._util.hints import FilePath
from .._util.version import __version__
from ..errors import InputError, doubt
from ..inputs.files import atomic_path, frame_from_dataset, frame_to_dataset
from ..inputs.files.netcdf import netcdf_bytes
from ..inputs.files.writing import expanded
from ..inputs.formula import Design
from ..inputs.gis import stored
from ..inputs.spec import RUN_ARGUMENTS
from .posterior import Posterior

FORMAT, FORMAT_VERSION = "adaptbases-fit", 3
_GROUPS = ("posterior", "sample_stats", "constant_data", "observed_data")
_TABLE = "training_data"
_LEAST_PACKED, _CHUNK_VALUES = 10_000, 250_000
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_OTHER_ENDINGS = (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".parquet", ".dta", ".rds", ".gpkg", ".tif", ".tiff")


def _checksum(attributes: Mapping, groups: dict[str, xr.Dataset]) -> str:
    """HDF5 does not notice a changed byte among numbers or text."""
    texts = attributes["design"], attributes["arguments"], groups[_TABLE].attrs["table"]
    digest = hashlib.sha256("".join(texts).encode())
    for group in (*_GROUPS, _TABLE, *(name for name in stored.GROUPS if name in groups)):
        for name in sorted(map(str, groups[group].data_vars)):
            values = groups[group][name].to_numpy()
            digest.update(np.ascontiguousarray(values, values.dtype.newbyteorder("<")))
    return digest.hexdigest()


def holds_a_fit(path: Path) -> bool:
    if not path.is_file():
        return False
    try:
        with h5py.File(path, "r") as file:
            return str(np.asarray(file.attrs.get("format", "")).astype(str)) == FORMAT
    except (OSError, ValueError, LookupError, TypeError, RuntimeError):
        # A fit that was cut short does not open, and saving again is how it is mended.
        with path.open("rb") as damaged:
            start = damaged.read(2**20)
        return start.startswith(_HDF5_SIGNATURE) and FORMAT.encode() in start


def check_destination(path: FilePath) -> None:
    """A fit may replace only a fit, or an empty file."""
    target = expanded(path)
    if target.is_file() and target.stat().st_size and not holds_a_fit(target):
        raise InputError(
            f"{path} exists and is not a saved fit, so saving would destroy it. Choose another name, such as "
            "fit.nc, or delete that file first."
        )
    if target.suffix.lower() in _OTHER_ENDINGS:
        doubt(f"A saved fit is a netCDF file, which the name {path} hides. End the name with .nc.")


def save(posterior: Posterior, path: FilePath) -> None:
    check_destination(path)
    attributes = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "design": posterior.design.to_json(),
        "arguments": json.dumps(posterior.plan),
        "seconds": posterior.seconds,
    }
    draws = posterior.groups["posterior"].copy()
    for values in (each for each in draws.variables.values() if each.ndim > 2 and each.size > _LEAST_PACKED):
        # The chains round their largest variables, which leaves whole bytes of zeros.
        chunks = (1, int(np.clip(_CHUNK_VALUES // values[0, 0].size, 1, values.shape[1])), *values.shape[2:])
        values.encoding = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunks}
    groups = posterior.groups | {"posterior": draws, _TABLE: frame_to_dataset(posterior.data)}
    if posterior.design.surroundings:
        groups |= stored.to_datasets(posterior.design.surroundings)
    groups = {"/": xr.Dataset(attrs=attributes | {"checksum": _checksum(attributes, groups)})} | groups
    with atomic_path(path) as temporary:
        temporary.write_bytes(netcdf_bytes(groups))


def load(path: FilePath) -> Posterior:
    """Open a saved fit. No code in the file is run."""
    name = repr(str(path))
    if not expanded(path).is_file():
        raise InputError(f"There is no file {name}. Check the path.")
    try:
        with xr.open_datatree(expanded(path), engine="h5netcdf", phony_dims="sort") as tree:
            return _read(tree, name)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        raise InputError(
            f"{name} is not a saved fit, or is truncated or damaged ({error}). Copy or save it again."
        ) from error


def _read(tree: xr.DataTree, name: str) -> Posterior:
    if tree.attrs.get("format") != FORMAT:
        raise InputError(f"{name} is a netCDF file, but not a saved fit. Give a file written by Fit.save().")
    if tree.attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {tree.attrs['format_version']}, from a newer release. This one reads "
            f"up to version {FORMAT_VERSION}: upgrade adaptbases-pymc."
        )
    optional = [group for group in stored.GROUPS if group in tree.children]
    groups = {group: tree[group].to_dataset().load() for group in (*_GROUPS, _TABLE, *optional)}
    if _checksum(tree.attrs, groups) != tree.attrs["checksum"]:
        raise ValueError("its contents do not match their checksum")
    # Before version 3 these held some of the model's arguments too.
    arguments = json.loads(tree.attrs["arguments"])
    plan = {name: value for name, value in arguments.items() if name in RUN_ARGUMENTS}
    design, data = Design.from_json(tree.attrs["design"], arguments), frame_from_dataset(groups.pop(_TABLE))
    design.surroundings = stored.from_datasets({group: groups.pop(group) for group in optional})
    return Posterior(design, data, plan, groups, float(tree.attrs["seconds"]))
