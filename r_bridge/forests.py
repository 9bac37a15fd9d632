"""The forest-stand data sets: eastern hemlock in Michigan and dwarf mistletoe in Minnesota."""

import warnings
from collections.abc import Sequence
from os import PathLike

import numpy as np
import pandas as pd

from adaptbases_pymc.errors import DataWarning, InputError, whole_number
from adaptbases_pymc.inputs.files import read_table

from .frames import R_SUFFIXES, existing, read_r

_HEMLOCK_COLUMNS = ("TSCA", "lat", "long", "MIN", "MAX", "SUP", "WIP", "AET", "DEF")
_MISTLETOE_COLUMNS = ("infected.mndnr", "age", "ba", "height", "volume", "x", "y")
_PAPER_TRAIN, _PAPER_TEST = 12_931, 12_500


def load_hemlock(path: str | PathLike[str] | None = None) -> pd.DataFrame:
    """spNNGP's MI_TSCA, from the installed package or from a CSV or R file at `path`.

    `TSCA` is the binary response. Despite their names, `lat` is the easting and `long` the northing, in km.
    """
    table = read_r("MI_TSCA", package="spNNGP") if path is None else _read(path, None)
    _check(table, _HEMLOCK_COLUMNS, "hemlock")
    return table


def load_mistletoe(
    path: str | PathLike[str], *, name: str | None = None, seed: int = 1
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Your own copy of the dwarf mistletoe data, split at random into 12,931 training and 12,500 test rows.

    The columns are `infected` (the source's `infected.mndnr`), the paper's covariates `age`, `ba`, `height`
    and `volume`, and the coordinates `x` and `y`. `name` picks one of several frames in an R file.
    """
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    table = _read(path, name)
    _check(table, _MISTLETOE_COLUMNS, "mistletoe")
    table = table[list(_MISTLETOE_COLUMNS)].apply(lambda column: pd.to_numeric(column.astype(object)))
    table = table.rename(columns={"infected.mndnr": "infected"}).astype({"infected": int})
    expected = _PAPER_TRAIN + _PAPER_TEST
    if len(table) != expected:
        warnings.warn(
            f"{path} has {len(table):,} rows, and the paper's data have {expected:,}. "
            "It is split in the paper's proportions.",
            DataWarning,
            stacklevel=2,
        )
    in_training = rng.permutation(len(table)) < round(len(table) * _PAPER_TRAIN / expected)
    return table[in_training], table[~in_training]


def _read(source: str | PathLike[str], name: str | None) -> pd.DataFrame:
    path = existing(source)
    if path.suffix.lower() in R_SUFFIXES:
        return read_r(path, name)
    if name is not None:
        raise InputError(f"name= picks a data frame in an R file, and {path} is not one. Leave it out.")
    return read_table(path)


def _check(table: pd.DataFrame, columns: Sequence[str], label: str) -> None:
    """`columns` must hold finite numbers, and the first of them only 0 and 1."""
    if absent := [name for name in columns if name not in table]:
        raise InputError(
            f"The {label} data need the columns {', '.join(absent)}. "
            f"This table has: {', '.join(map(str, table.columns))}. Rename them, or check the file."
        )
    for name in columns:
        values = pd.to_numeric(table[name].astype(object), errors="coerce").astype(float)
        binary = name == columns[0]
        bad = ~(values.isin([0, 1]) if binary else np.isfinite(values))
        if bad.any():
            raise InputError(
                f"Column {name!r} must hold {'0 or 1' if binary else 'a number'} in every row, and "
                f"{bad.sum():,} do not (first rows: {table.index[bad][:5].tolist()}). Correct or drop them."
            )
