"""Times written as text, such as 15/12/2019, "March 2020" or 2010-11, and the order in which they came."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from .columns import Level
from .text_dates import MONTHS, folded

_SEASON = re.compile(r"\s*(1[6-9]\d\d|2[01]\d\d) ?[-/_\u2013] ?(\d\d|\d{4})\s*")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_PARTS_OF_A_YEAR = {"spring": 0, "summer": 1, "autumn": 2, "fall": 2, "winter": 3}
_STAGES = {"before": 0, "pre": 0, "early": 0, "during": 1, "mid": 1, "after": 2, "post": 2, "late": 2}
_CLOCK = re.compile(r"[t, ]*(?<!\d)(\d\d?):(\d\d)(?::(\d\d))?(?: ?([ap])\.?m\.?)?.*")
# Two digits from here on are a year of the last century, as in POSIX.
_PIVOT = 69
Key = tuple[float | str, ...]


class Order(NamedTuple):
    """If the text does not settle the order, `labels` are in the likeliest one, and `is_sure` is false."""

    labels: list[Level]
    is_sure: bool


def season_start(text: object) -> int | None:
    """The first year of a season that runs into the next, such as 2010-11 or 2010/2011."""
    found = _SEASON.fullmatch(str(text))
    return int(found[1]) if found and str(int(found[1]) + 1).endswith(found[2]) else None


def in_time_order(labels: Sequence[Level]) -> Order:
    texts = [folded(str(label)) for label in labels]

    def sorted_by(keys: Sequence[Key]) -> list[Level]:
        return [labels[place] for place in sorted(range(len(labels)), key=lambda place: keys[place])]

    orders: list[list[Level]] = []
    for fields in ("dmy", "mdy", "ymd"):
        if all(dates := [_date(text, fields) for text in texts]):
            # Two-digit years come first only if nothing else makes dates.
            orders += [sorted_by(dates)] * (fields != "ymd" or not orders)
    if orders:
        return Order(orders[0], all(order == orders[0] for order in orders))
    keys, forms = zip(*map(_other_key, texts), strict=True) if texts else ((), ())
    if len(set(forms)) != 1:
        return Order(sorted_by([_natural(text) for text in texts]), False)
    # Seasons and months with no year to tell them apart may start anywhere, as a winter does.
    years = [key[0] for key in keys]
    cyclic = ("{season}" in forms[0] and len(set(years)) < len(years)) or ("{month}" in forms[0] and not any(years))
    return Order(sorted_by(keys), not cyclic and len(set(keys)) == len(keys) and forms[0].count("{number}") < 2)


def _month(word: str) -> int:
    """From 1, or 0 for another word."""
    return next((number for number, pattern in enumerate(MONTHS, 1) if re.fullmatch(pattern, word)), 0)


def _full_year(digits: str) -> int:
    return int(digits) + (0 if len(digits) > 2 else 1900 if int(digits) >= _PIVOT else 2000)


def _date(text: str, fields: str) -> Key:
    """Empty if `text` is no date with its fields in this order. A month's name or a full year overrules the order."""
    clock: Key = ()
    if found := _CLOCK.search(text):
        hour = int(found[1]) % 12 + 12 * (found[4] == "p") if found[4] else int(found[1])
        text, clock = text[: found.start()], (hour, int(found[2]), int(found[3] or 0))
    numbers, words = re.findall(r"\d+", text), re.findall(r"[a-z]+", text)
    named = [month for word in words if (month := _month(word) or (word in _ROMAN and _ROMAN.index(word) + 1))]
    if len(numbers) + bool(named) != 3 or (words and not named):
        return ()
    fields = "ymd" if len(numbers[0]) == 4 else fields
    parts = dict(zip(fields.replace("m", "") if named else fields, numbers, strict=True))
    try:
        day = date(_full_year(parts["y"]), named[-1] if named else int(parts["m"]), int(parts["d"]))
    except (ValueError, OverflowError):
        return ()
    return (day.toordinal(), *clock) if len(parts["y"]) in (2, 4) else ()


def _other_key(text: str) -> tuple[Key, str]:
    """The year, then any month, season or stage, then other numbers; and the form, which labels must share."""
    year, steps, numbers, form = 0, list[float](), list[float](), []
    for token in re.findall(r"\d+|[^\W\d_]+", text):
        if re.fullmatch(r"1[6-9]\d\d|2[01]\d\d", token) and not year:
            year, token = int(token), "{year}"
        elif token.isdecimal():
            numbers.append(int(token))
            token = "{number}"
        elif _month(token):
            steps.insert(0, _month(token))
            token = "{month}"
        elif token in _PARTS_OF_A_YEAR:
            steps.insert(0, _PARTS_OF_A_YEAR[token])
            token = "{season}"
        elif token in _STAGES:
            steps.append(_STAGES[token])
            token = "{stage}"
        form.append(token)
    # As a spreadsheet writes a month: Jan-20.
    if not year and form in (["{month}", "{number}"], ["{season}", "{number}"]) and re.search(r"[-'/]\d\d$", text):
        year = _full_year(text[-2:])
    return (year, *steps, *numbers), " ".join(form)


def _natural(text: str) -> Key:
    """Numbers by their value, so that wave 10 follows wave 9."""
    return tuple(int(part) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", text)))
