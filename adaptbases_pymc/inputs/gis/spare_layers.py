"""Rasters that were given and are not used, or that disagree with a column which takes their place."""

import difflib
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from ...errors import doubt
from ..data.columns import is_text, listing
from .layers import Layer


def warn_of_spare_layers(given: Mapping[str, Layer], used: Collection[str], lacking: Mapping[str, str]) -> None:
    """`lacking` has the model's columns that a spare layer may have been meant for, with what they take in its place.

    A stack of which some layers are used may well hold others. Those are named only if such a column is left.
    """
    taken = [layer for name, layer in given.items() if name in used]
    spare = {name: layer for name, layer in given.items() if layer not in taken}
    folded = {name.casefold(): name for name in used if name not in given}
    meant = {
        name: folded[close[0]]
        for name in spare
        if (close := difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.85))
    }
    stacks = {layer.stack for layer in taken if layer.stack}
    named = [name for name, layer in spare.items() if lacking or name in meant or layer.stack not in stacks]
    if not named:
        return
    notes = [f"The model does not use the raster{'s' * (len(named) > 1)} {listing(named, 12)}."]
    for source in dict.fromkeys(lacking.values()):
        notes.append(f"For {listing([name for name in lacking if lacking[name] == source], 12)} it keeps {source}.")
    notes += [f"Was {name!r} meant for {column!r}?" for name, column in list(meant.items())[:3]]
    example = next(iter([*meant.values(), *lacking]), None)
    fix = f'Name each as its column, as in {{"{example}": ...}}' if example else "Check each name against the formula"
    doubt(" ".join([*notes, f"{fix}, or leave it out."]))


def warn_if_unlike(name: str, column: pd.Series, values: np.ndarray | pd.Categorical, rows: str) -> None:
    """A model that is fitted to the column is mapped from the raster, so the two must be one quantity."""
    if is_text(column) or column.dtype.kind not in "iuf" or not isinstance(values, np.ndarray):
        return
    own = column.to_numpy(float, na_value=np.nan)
    if (both := np.isfinite(own) & np.isfinite(values)).sum() < 10:
        return
    own, values = own[both], values[both]
    # The raster is then a worse guess of the column than any one typical value.
    if np.abs(own - values).mean() > 1.5 * np.abs(own - own.mean()).mean() + 1e-6 * np.abs(own).max():
        doubt(
            f"The {rows} have their own column {name!r}, from {own.min():.4g} to {own.max():.4g}, which is fitted. "
            f"Maps take the raster of that name, which disagrees: it runs from {values.min():.4g} to "
            f"{values.max():.4g} there. Check their units and signs, or remove the column to fit the raster."
        )
