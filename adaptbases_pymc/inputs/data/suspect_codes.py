"""Noticing no-data codes that nobody declared.

A value is suspect only if it is a customary code and also stands apart from its column. Size alone is no sign,
since counts and catches are honestly skewed.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from ...errors import DataWarning, Message, doubt, phrase
from .columns import factorize, is_text, name_rows, parse_number
from .no_data import HUGE

# The distinct values that make up a column's tail, or a value's neighbours on one side.
_TAIL = 10
_NINES = [10.0**digits - 1 for digits in range(2, 11)]
_EITHER_SIGN = [
    *_NINES,
    *(nines + part for nines in _NINES[:4] for part in (0.9, 0.99, 0.999)),
    *(777, 888, 998, 7777, 8888, 9996, 9997, 9998, 88888, 99998, 32767, 2**31 - 1, 1e20),
]
_ROUNDED_NINES = (1e8, 1e9, 1e10)
_NEGATIVE = [9, 9.9, 9.99, 9.999, 77, 88, 98, 128, 999.25, 32768, 2**31, 2.0**63]
_CUSTOMARY = np.sort([*_EITHER_SIGN, 255, 65535, 2**32 - 1, *(-code for code in (*_EITHER_SIGN, *_NEGATIVE))])


def warn_of_codes(
    table: pd.DataFrame, categories: Collection[str | None] = (), fitted: Mapping[str, Sequence[float]] | None = None
) -> dict[str, list[float]]:
    """Warn of each column's suspects, and return the lowest and highest of its other values.

    Passed back as `fitted`, those let a single new row be judged. `categories` are columns used as labels.
    """
    tails = {}
    for name in table.columns:
        column = table[name]
        numbers = numbers_in(column)
        values, counts = np.unique(numbers[np.isfinite(numbers)], return_counts=True)
        suspect = _suspects(values, counts, np.array((fitted or {}).get(name, ()), dtype=float))
        if name in categories or isinstance(column.dtype, pd.CategoricalDtype):
            suspect &= values < 0  # 99 or 255 is as good a label as any
        tails[name] = tail_of(others := values[~suspect])
        if suspect.any():
            codes = ", ".join(f"{code:.12g}" for code in values[suspect][:5])
            declared = codes if suspect.sum() == 1 else f"[{codes}]"
            rest = f" Its other values run from {others[0]:.6g} to {others[-1]:.6g}." if len(others) > 1 else ""
            remedy = "to fit or read_table" if fitted is None else "to read_table, and fill in or remove those rows"
            finding = (
                f"Column {name!r} has {codes} in {name_rows(table.index, np.isin(numbers, values[suspect]))}, which "
                f"looks like a code for no data but is used as a value.{rest}"
            )
            advice = phrase(
                f"pass na_values={{{name!r}: {declared}}} {remedy}",
                r=f"set it to NA, or fit with na_values = list({name!r} = c({codes}))",
                shell="pass --na-values" + ", and fill in or remove those rows" * (fitted is not None),
            )
            warning = DataWarning(Message("{} If it means missing, {}.", finding, advice))
            warning._about_codes = True
            doubt(warning)
    return tails


def tail_of(numbers: np.ndarray) -> list[float]:
    values = np.unique(numbers[np.isfinite(numbers)])
    return np.union1d(values[:_TAIL], values[-_TAIL:]).tolist()


def numbers_in(column: pd.Series) -> np.ndarray:
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float, na_value=np.nan)
    if is_text(column) or column.dtype == object:
        positions, values = factorize(column)
        return np.array([*map(parse_number, values), np.nan])[positions]
    return np.full(len(column), np.nan)


def _suspects(values: np.ndarray, counts: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Which of the sorted distinct `values` are suspect. `known` are values that are taken to be real."""
    customary = _is_customary(values)
    suspect = np.zeros(len(values), dtype=bool)
    real = np.union1d(values[~customary], known)
    middle = real[len(real) // 2] if len(real) else 0.0
    candidates = np.flatnonzero(customary)
    # From the inside out, so that a real 99 counts towards the tail against which 999 is judged.
    for i in candidates[np.argsort(abs(values[candidates] - middle))]:
        code = float(values[i])
        # Single precision rounds 99999999 to 1e8, which is also the area of a square of 10 km.
        if code in _ROUNDED_NINES and (len(real) < _TAIL or counts[i] > counts.sum() / 2):
            continue
        suspect[i] = abs(code) >= HUGE or _is_apart(code, counts[i], real) or _is_heaped(i, values, counts)
        if not suspect[i]:
            real = np.union1d(real, [code])
    return suspect


def _is_customary(values: np.ndarray) -> np.ndarray:
    found = abs(values) >= HUGE
    for code in _CUSTOMARY:
        slack = 0 if code == round(code) and abs(code) < 2**24 else 1e-7 * abs(code)  # for single precision
        found[np.searchsorted(values, code - slack) : np.searchsorted(values, code + slack, "right")] = True
    return found


def _is_apart(code: float, count: int, real: np.ndarray) -> bool:
    is_rare_number = code <= -99 or code >= 9999
    if not len(real):
        return is_rare_number
    if real[0] <= code <= real[-1]:
        return False
    if code < 0 <= real[0]:
        return bool(-code != real[-1])  # but -9, 0, 9 is a centred scale
    tail = real[:_TAIL] if code < real[0] else real[::-1][:_TAIL]
    gap, spread = abs(code - tail[0]), abs(tail[-1] - tail[0])
    if gap < 0.15 * abs(code):
        return False
    is_outermost = abs(code) > abs(tail[0])
    if spread == 0:
        return is_rare_number and is_outermost
    # A real extreme seldom repeats, and the more digits a code has, the less often it is hit by chance.
    if count >= 3 or (is_outermost and is_rare_number):
        spreads = 1 if len(real) >= _TAIL or is_rare_number else 3
    elif is_outermost and (count == 2 or code < 0 or code >= 999):
        spreads = 3
    else:
        spreads = 10
    return bool(gap > spreads * spread)


def _is_heaped(i: int, values: np.ndarray, counts: np.ndarray) -> bool:
    """A code within the real range, such as -999 among sea depths, shows by how often it repeats."""
    beside = np.concatenate([counts[max(i - _TAIL, 0) : i], counts[i + 1 : i + 1 + _TAIL]])
    if len(beside) < _TAIL or 0 < values[i] < 999:
        return False
    return bool(counts[i] >= (3 if abs(values[i]) >= 999 else 6) * beside.max())
