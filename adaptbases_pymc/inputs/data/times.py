"""A column of times as numbers on one axis: years as they are, dates in days, and labels by their order."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api import types

from ...errors import InputError, Message, doubt
from .columns import (
    Level,
    as_numbers,
    factorize,
    is_numeral,
    is_text,
    known_level_codes,
    learn_levels,
    listing,
    plain,
    refuse_rows,
)
from .text_dates import date_example
from .time_labels import Order, in_time_order, season_start

MOST_TIMES, _FEWEST_ROWS_A_TIME = 500, 3
_ISO_DATE = r"\s*\d{4}-\d\d(-\d\d([ T].*)?)?\s*"


@dataclass(frozen=True)
class Clock:
    """`kind` is "number", "date", "season" or "label". `labels` are in order, with any that no row has."""

    kind: str
    labels: tuple[Level, ...] = ()

    @classmethod
    def learn(cls, column: pd.Series, in_order: bool) -> "Clock":
        """`in_order` says whether the model depends on the order of the times."""
        clock = cls._of(column, in_order)
        count = len(np.unique(clock.read(column)))
        if count < 2:
            raise InputError(f"Column {column.name!r} holds one time only. " + Message("Leave {time=} out."))
        if count > min(MOST_TIMES, len(column) / _FEWEST_ROWS_A_TIME):
            raise InputError(
                f"Column {column.name!r} has {count:,} different times in {len(column):,} rows. Each time gets a map "
                f"of its own, so it needs several rows, and there may be {MOST_TIMES} at most. Bin the times, as into "
                "years, seasons or months, and pass that column."
            )
        return clock

    @classmethod
    def _of(cls, column: pd.Series, in_order: bool) -> "Clock":
        # 2010-11 is also November 2010, but then the other labels would not all end in their next year.
        if is_text(column) and all(season_start(value) for value in factorize(column)[1]):
            return cls("season")
        if _holds_dates(column):
            return cls("date")
        if not is_text(column) or is_numeral(column).all():
            return cls("number")
        if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
            return cls("label", tuple(map(plain, column.dtype.categories)))
        labels = label_order(column).labels
        if in_order and (example := date_example(column)):
            raise InputError(
                f"Column {column.name!r} holds dates as text, such as {example!r}, whose order cannot be told. "
                "Write them year first, as 2024-07-31, or convert them to dates."
            )
        if in_order:
            doubt(
                f"The times in column {column.name!r} are taken in the order {listing(labels, 12)}, one step apart. "
                "If that is wrong, give numbers, dates or ordered categories."
            )
        return cls("label", tuple(labels))

    def as_categories(self, positions: np.ndarray) -> pd.Categorical:
        return pd.Categorical.from_codes(positions.astype(int), pd.Index(self.labels, dtype=object), ordered=True)

    def read(self, column: pd.Series) -> np.ndarray:
        if self.kind == "label":
            return known_level_codes(column, self.labels).astype(float)
        if self.kind == "number":
            return as_numbers(column)
        if self.kind == "season":
            codes, values = factorize(column)
            starts = np.array([*map(season_start, values), None], float)[codes]
            fix = "The fit's times are seasons that run into the next year. Write them as 2010-11."
            refuse_rows(column, np.isnan(starts), "values that are not seasons", fix)
            return starts
        fix = "The fit's times are dates. Give dates, or text such as 2024-07-31."
        dates = _as_dates(column)
        refuse_rows(column, dates.isna().to_numpy(), "values that are not dates", fix)
        return ((dates - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)).to_numpy(float)


def label_order(column: pd.Series) -> Order:
    """Categories that somebody has put in an order of their own keep it."""
    labels = learn_levels(column)
    if isinstance(column.dtype, pd.CategoricalDtype) and (column.dtype.ordered or not is_alphabetical(labels)):
        return Order(labels, True)
    return in_time_order(labels)


def is_alphabetical(labels: list[Level]) -> bool:
    texts = list(map(str, labels))
    return texts in (sorted(texts), sorted(texts, key=str.casefold))


def _holds_dates(column: pd.Series) -> bool:
    values = column.drop_duplicates().astype(object)
    if types.infer_dtype(values) in ("date", "datetime", "datetime64", "period"):
        return True
    return is_text(column) and bool(values.astype(str).str.fullmatch(_ISO_DATE).all())


def _as_dates(column: pd.Series) -> pd.Series:
    """NaT where a value is no date. A bare number is none, though pandas would read it as a year."""
    codes, values = pd.factorize(column)
    starts = [value.start_time if isinstance(value, pd.Period) else value for value in values]
    texts = pd.Series([str(value) for value in starts], dtype=object)
    dates = pd.to_datetime(texts.where(texts.str.fullmatch(_ISO_DATE)), format="ISO8601", utc=True, errors="coerce")
    return dates.iloc[codes]
