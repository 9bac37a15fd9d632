"""Noticing dates that are held as text, which a formula would take for categories."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...errors import Message, doubt, phrase
from .columns import factorize, is_text

# How the names of months begin in English, French, German, Spanish, Portuguese, Italian and Dutch.
MONTHS = (
    r"jan(?:uary?|vier|v|eiro|uari)?|ene(?:ro)?|gen(?:naio)?",
    r"feb(?:ruary?|rero|braio|ruari)?|fev(?:r|rier|ereiro)?",
    r"mar(?:ch|s|z|zo|co)?|mrz|mrt|maart",
    r"a[pbv]r(?:ile?)?",
    r"ma[yi]o?|mei|mag(?:gio)?",
    r"jun(?:e|i|io|ho)?|juin|giu(?:gno)?",
    r"jul(?:y|i|io|ho)?|juil(?:let)?|lug(?:lio)?",
    r"aug(?:ust|ustus)?|ago(?:sto)?|aout",
    r"se(?:pt?|tt?)(?:i?emb(?:er|re|ro))?",
    r"o[cktu]t(?:o?u?b(?:er|re|ro))?",
    r"nov(?:i?emb(?:er|re|ro))?",
    r"d[ei][cz](?:i?emb(?:er|re|ro))?",
)
_MONTH = f"(?:{'|'.join(MONTHS)})"
_DAY = r"(?:0?[1-9]|[12]\d|3[01])"
_NTH = rf"{_DAY}(?:st|nd|rd|th|er)?"
_MONTH_NUMBER = r"(?:0?[1-9]|1[0-2])"
_FULL_YEAR = r"(?:1[6-9]|2[01])\d\d"
_YEAR = rf"(?:{_FULL_YEAR}|'?\d\d)"
_MARK = r"(?:[-/._ ] ?)"
_GAP = r"(?:[-/.,_ ]*| of | del? )"
_CLOCK = r"\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?"
_TIME = (
    rf"(?:[t_ ,:]+(?:at )?(?:{_CLOCK}|\d\d(?:\.?\d\d){{0,2}}(?: ?[ap]m)?))?(?: ?[a-z]{{1,4}})?(?: ?[-+][\d:]{{2,5}})?"
)
_SPELLINGS = [
    rf"{_FULL_YEAR}{_MARK}{_MONTH_NUMBER}{_MARK}{_DAY}\.?",
    rf"\d\d[-/.]{_MONTH_NUMBER}[-/.]{_DAY}",
    rf"(?:{_DAY}{_MARK}{_MONTH_NUMBER}|{_MONTH_NUMBER}{_MARK}{_DAY}){_MARK}{_YEAR}",
    rf"{_FULL_YEAR}(?:0[1-9]|1[0-2])[0-3]\d",
    rf"(?:{_NTH}{_GAP}{_MONTH}|{_MONTH}{_GAP}{_NTH})\.?(?:{_GAP}{_YEAR})?",
    rf"{_MONTH} +{_DAY} {_CLOCK}(?: [a-z]+)? {_FULL_YEAR}",
    rf"{_FULL_YEAR}{_GAP}{_MONTH}{_GAP}{_NTH}",
    rf"{_DAY}{_MARK}(?:i{{1,3}}|iv|vi{{0,3}}|ix|xi{{0,2}}){_MARK}{_FULL_YEAR}",  # as on museum labels
    rf"{_FULL_YEAR}-(?:[0-3]\d\d|w[0-5]\d-[1-7])",
    rf"{_FULL_YEAR} ?\u5e74 ?{_MONTH_NUMBER} ?\u6708 ?{_DAY} ?\u65e5",
]
_WEEKDAY = r"(?:(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?|[a-z-]+\.?,) +)?"
_ONE_DATE = rf"{_WEEKDAY}(?:{'|'.join(_SPELLINGS)}){_TIME}"
_DATE = re.compile(rf"{_ONE_DATE}(?:/{_FULL_YEAR}-.*|/\d\d(?:-\d\d)?)?")  # Darwin Core writes spans with a slash
# Months, times of day and days without a year are fair categories while they are few.
_PART = re.compile(
    rf"{_FULL_YEAR}[-/](?:0[1-9]|1[0-2])|{_MONTH_NUMBER}[-/]{_FULL_YEAR}|{_MONTH}{_GAP}{_FULL_YEAR}|{_CLOCK}"
    rf"|{_DAY}/{_MONTH_NUMBER}|{_MONTH_NUMBER}/{_DAY}"
)
_FEW = 12
_SAMPLE = 2000


def date_example(column: pd.Series) -> str | None:
    """One of the column's values, if they are dates or times held as text."""
    if not is_text(column):
        return None
    positions, values = factorize(column)
    if not values:
        return None
    rows = np.bincount(positions[positions >= 0])[:_SAMPLE]
    texts = [folded(str(value)) for value in values[:_SAMPLE]]
    many = len(values) > _FEW
    found = np.array([bool(_DATE.fullmatch(text) or (many and _PART.fullmatch(text))) for text in texts])
    # A few may be "unknown". Codes of plots that pass for dates do so only here and there.
    if max(found.mean(), rows[found].sum() / rows.sum()) < 0.8:
        return None
    return str(values[int(found.argmax())])


def warn_of_dates(table: pd.DataFrame, terms: Iterable[str]) -> None:
    """`terms` are a formula's factors. Only a bare column is judged: C(date) is the user's choice."""
    for term in terms:
        name = re.sub(r"^I\((.*)\)$", r"\1", term).strip("`")
        if name not in table.columns or not (example := date_example(column := table[name])):
            continue
        finding = (
            f"Column {column.name!r} holds dates or times as text, such as {example!r}, so each of its "
            f"{column.nunique():,} values becomes a level with its own coefficient. Make a numeric column from it, "
            "such as the day of the year"
        )
        advice = Message(", or write {}({}) if a level for each is meant.", phrase("C", r="factor"), term)
        doubt(finding + advice)


def folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text[:80].casefold())
    return " ".join("".join(letter for letter in letters if not unicodedata.combining(letter)).split())
