"""New rows that are unlike the fitted ones: in other units, far out of range, or with labels spelt another way.

`tails` hold each fitted column's lowest and highest values, as `warn_of_codes` returns them.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from ...errors import DataWarning, Message, doubt
from .columns import Level, factorize, listing, name_rows, parse_number, plain
from .suspect_codes import numbers_in

Tails = Mapping[str, Sequence[float]]
# In widths of the fitted range. A map's corners lie beyond most surveys, so it takes many far rows or a wild one.
_FAR, _MANY, _WILD, _FAR_TIME = 0.5, 0.1, 10, 20
# Values that have shrunk are this many times below the least fitted one, or below the usual high ones.
_BELOW_ALL, _BELOW_HIGH, _FEWEST_VALUES = 2.5, 30, 5


def _beyond(numbers: np.ndarray, tail: Sequence[float]) -> np.ndarray:
    low, high = tail[0], tail[-1]
    numbers = np.where(np.isfinite(numbers), numbers, low)
    gap = abs(numbers - np.clip(numbers, low, high))
    # A raster in single precision rounds the very values that were fitted.
    return np.where(gap > 1e-6 * max(abs(low), abs(high)), gap / (high - low), 0)


def extrapolation(table: pd.DataFrame, tails: Tails, names: Iterable[str]) -> np.ndarray:
    """For each row, how far its farthest covariate lies beyond the fitted range, in widths of that range."""
    found = [_beyond(numbers_in(table[name]), tails[name]) for name in _judged(table, tails, names)]
    return np.max([np.zeros(len(table)), *found], axis=0)


def _judged(table: pd.DataFrame, tails: Tails, names: Iterable[str]) -> list[str]:
    return [name for name in names if name in table.columns and len(tails.get(name, ())) > 1]


def warn_of_ranges(
    table: pd.DataFrame, tails: Tails, own: Tails, names: Iterable[str], smoothed: Collection[str] = ()
) -> None:
    """`own` are the table's tails, which leave out codes for no data. Smooths warn of far values themselves."""
    for name in _judged(table, tails, [name for name in names if len(own.get(name, ()))]):
        numbers, tail = numbers_in(table[name]), np.array(tails[name])
        numbers = np.where((own[name][0] <= numbers) & (numbers <= own[name][-1]), numbers, np.nan)
        beyond = _beyond(numbers, tails[name])
        if name not in smoothed and ((beyond > _FAR).mean() >= _MANY or beyond.max() > _WILD):
            finding = f"lies far beyond its fitted range in {name_rows(table.index, beyond > _FAR)}"
        elif _has_shrunk(numbers[np.isfinite(numbers)], tail):
            finding = "is far smaller than in the fit"
        else:
            continue
        span = " to ".join(dict.fromkeys(f"{each:.6g}" for each in (own[name][0], own[name][-1])))
        warning = DataWarning(
            f"Column {name!r} {finding}: it has {span}, and was fitted on {tail[0]:.6g} to {tail[-1]:.6g}. Check its "
            "units. " + Message("If they are right, the predictions extrapolate, and {extrapolation=True} marks where.")
        )
        warning._about_codes = True
        doubt(warning)


def warn_of_far_times(column: pd.Series, tail: Sequence[float]) -> None:
    """A forecast is meant to leave the fitted times, but not as far as 17 is from 2017."""
    if len(tail) > 1 and (far := _beyond(numbers_in(column), tail) > _FAR_TIME).any():
        doubt(
            f"Column {column.name!r} has times far from the fitted ones, {tail[0]:.10g} to {tail[-1]:.10g}, such as "
            f"{listing(column[far][:1])}, in {name_rows(column.index, far)}. Check that they are counted as in the fit."
        )


def _has_shrunk(numbers: np.ndarray, tail: np.ndarray) -> bool:
    """As from metres to km, which stays near a range that starts at 0."""
    sizes, fitted = np.unique(abs(numbers)), np.sort(abs(tail))
    if tail[0] < 0 < tail[-1] or len(sizes) < _FEWEST_VALUES:
        return False
    last_low, first_high = fitted[(len(fitted) - 1) // 2], fitted[len(fitted) // 2]
    return bool(sizes[-1] < fitted[0] / _BELOW_ALL or sizes[-1] < min(last_low, first_high / _BELOW_HIGH))


def warn_of_respelt_labels(column: pd.Series, name: str, levels: Iterable[Level]) -> None:
    """A group may meet new labels. But 1 for '001', or 'Anna ' for 'Anna', is more likely an old one, damaged."""
    known = {str(level): level for level in levels}
    codes, values = factorize(column)
    if not (new := [code for code, value in enumerate(values) if str(plain(value)) not in known]):
        return
    alike = {_bare(text): level for text, level in known.items()}
    if respelt := [code for code in new if _bare(str(plain(values[code]))) in alike]:
        example = plain(values[respelt[0]])
        doubt(
            f"The group {name!r} has labels that differ from fitted ones only in zeros, spaces or case, such as "
            f"{listing([example])} for {listing([alike[_bare(str(example))]])}, in "
            f"{name_rows(column.index, np.isin(codes, respelt))}. They are predicted as new levels, without their own "
            "effects. Spell them as in the fit, and read codes from a file as text."
        )


def _bare(label: str) -> str:
    # Long codes would run together as floats.
    if len(label.strip()) < 16 and np.isfinite(number := parse_number(label)):
        return str(plain(number))
    return re.sub(r"(?<!\d)0+(?=\d)", "", re.sub(r"[\s\u200b\ufeff]", "", label.casefold()))
