"""Which rows are held out together. Folds follow from locations and a seed, never from the responses."""

from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import InputError, whole_number
from ..inputs.data.columns import is_missing, name_rows

_BLOCKS_PER_FOLD = 5


def random_folds(rows: int, folds: object, rng: np.random.Generator) -> np.ndarray:
    return rng.permutation(rows) % whole_number("folds", folds, 2, rows)


def given_folds(labels: ArrayLike, index: pd.Index) -> tuple[np.ndarray, list]:
    """Each row's position among the sorted labels, and those labels."""
    if np.shape(labels) != (len(index),):
        raise InputError(f"folds needs a label for each of the {len(index):,} rows, not shape {np.shape(labels)}.")
    column = pd.Series(labels)
    if (gaps := is_missing(column)).any():
        raise InputError(f"folds has missing labels in {name_rows(index, gaps)}. Fill them in.")
    codes, distinct = pd.factorize(column, sort=True)
    if len(distinct) < 2:
        raise InputError("folds needs at least two different labels.")
    return codes, distinct.tolist()


def block_folds(xy: np.ndarray, folds: object, size: object, rng: np.random.Generator) -> np.ndarray:
    """Square blocks of side `size`, or of a chosen side if it is True, dealt to folds of about equal rows."""
    folds, extent = whole_number("folds", folds, 2, len(xy)), np.ptp(xy, axis=0).max()
    if size is True:
        for across in np.unique(np.geomspace(2, 2000, 80).astype(int)):
            # A little over, so that the farthest site does not start a block of its own.
            size = extent / across * (1 + 1e-9)
            if _blocks(xy, size).max() + 1 >= _BLOCKS_PER_FOLD * folds:
                break
    elif not isinstance(size, Real) or not 1e-9 * extent < float(size) < np.inf:
        raise InputError.of("blocks must be {True} or the positive side of a block, not {!r}.", size)
    block = _blocks(xy, float(size))
    rows = np.bincount(block)
    if len(rows) < folds:
        raise InputError(
            f"Blocks of side {size:g} give {len(rows)} with data, too few for {folds} folds. The data span "
            f"{extent:g} (in km, for degrees). Use smaller blocks or fewer folds."
        )
    fold, filled = np.empty(len(rows), np.int64), np.zeros(folds)
    for each in rng.permutation(len(rows)):
        fold[each] = filled.argmin()
        filled[fold[each]] += rows[each]
    return fold[block]


def _blocks(xy: np.ndarray, size: float) -> np.ndarray:
    column, row = ((xy - xy.min(axis=0)) // size).astype(np.int64).T
    return np.unique(column * (row.max() + 1) + row, return_inverse=True)[1]
