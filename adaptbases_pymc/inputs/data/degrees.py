"""Degrees written with minutes, seconds or a hemisphere, such as 5°44'12.3"N or W 8.04."""

import re

import numpy as np
import pandas as pd

from ...errors import InputError, argument
from .columns import factorize, is_missing, is_text, parse_number, refuse_rows

_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u00ba\u02da\u2070*", "°")
    | dict.fromkeys("\u2032\u2019\u2018\u00b4`", "'")
    | dict.fromkeys("\u2033\u201d\u201c", '"')
    | {"\u2212": "-", "\u00a0": " ", ",": "."}
)
_SIDE = r"(?i:north|south|east|west|[nsew])"
_PART = r"\d\d?(?:\.\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>{_SIDE})? ?(?P<sign>[-+])? ?(?P<degrees>\d{{1,3}}(?:\.\d+)?)"
    rf"(?:(?: ?(?:°|deg|d|:|-) ?| )(?P<minutes>{_PART})"
    # After a letter for the minutes, an s stands for seconds and not for south.
    rf"(?: ?m ?(?P<lettered>{_PART}) ?s|(?: ?[':-] ?| )(?P<seconds>{_PART}) ?(?:\"|'')?| ?['m])?| ?(?:°|deg))?"
    rf" ?(?P<after>{_SIDE})?"
)


def parse_angle(text: str) -> tuple[float, str]:
    """Signed degrees, or NaN, and the hemisphere's capital letter if there is one."""
    found = _ANGLE.fullmatch(" ".join(text.translate(_LOOKALIKES).split()))
    if found is None:
        return np.nan, ""
    side = (found["before"] or found["after"] or "")[:1].upper()
    parts = [part for part in (found["degrees"], found["minutes"], found["seconds"] or found["lettered"]) if part]
    size = sum(float(part) / 60**place for place, part in enumerate(parts))
    is_impossible = (
        any("." in part for part in parts[:-1])
        or any(float(part) > 60 for part in parts[1:])  # 60 itself comes of rounding
        or size > (90 if side in ("N", "S") else 360)
        or (found["before"] and found["after"])
        or (found["sign"] == "-" and side in ("N", "E"))
    )
    if is_impossible:
        return np.nan, side
    return (-size if found["sign"] == "-" or side in ("S", "W") else size), side


def is_position(text: str) -> bool:
    """Whether the text can only be a latitude or a longitude, unlike the zone 12N or the slope 30°."""
    angle, side = parse_angle(text)
    return not np.isnan(angle) and bool(side) and bool(re.search(r"°|\d\.\d\d", text.translate(_LOOKALIKES)))


def with_decimal_degrees(table: pd.DataFrame, coords: tuple[str, str]) -> pd.DataFrame:
    """`table` with numbers in those of its coordinate columns that spell out degrees."""
    for name, wrong_sides in zip(coords, ("NS", "EW"), strict=True):
        if name in table.columns and is_text(table[name]):
            degrees = _read_column(table[name], wrong_sides, coords)
            if degrees is not None:
                table = table.copy(deep=False)
                table[name] = degrees
    return table


def _read_column(column: pd.Series, wrong_sides: str, coords: tuple[str, str]) -> np.ndarray | None:
    positions, values = factorize(column)
    # Bare numbers with a comma or a space are no sign of degrees: the mark may separate thousands.
    marked = [str(value) for value in values if not re.fullmatch(r"[-+]?(\d+([.,]\d*| \d{3})*)", str(value).strip())]
    angles = {text: parse_angle(text) for text in marked}
    if all(np.isnan(angle) for angle, _ in angles.values()) and not any("°" in text for text in marked):
        return None
    sides = {side for _, side in angles.values() if side}
    if sides and sides <= set(wrong_sides):
        raise InputError.of(
            "{} looks swapped: longitude comes first, but column {!r} is marked {}. Pass {coords=}.",
            *(argument("coords", coords), column.name, " and ".join(sorted(sides))),
            coords=coords[::-1],
        )
    numbers = np.array([*map(parse_number, values), np.nan])
    for i in np.flatnonzero(np.isnan(numbers[:-1])):
        angle, side = angles.get(str(values[i])) or parse_angle(str(values[i]))
        numbers[i] = np.nan if side and side in wrong_sides else angle
    fix = "Write them as -5.7367, 5.7367 S or 5°44'12\"S, with minutes and seconds below 60 and this axis's letters."
    refuse_rows(column, np.isnan(numbers[positions]) & ~is_missing(column), "degrees that cannot be read", fix)
    return numbers[positions]
