"""Picking one table from a file that may hold several."""

from ...errors import InputError, Message, whole_number
from ..data.columns import listing


def choose_table(titles: list[str], sheet: str | int | None, name: str, kind: str) -> str:
    if not titles:
        raise InputError(f"{name} holds no {kind} with data. Save the table again.")
    if sheet is None:
        if len(titles) > 1:
            raise InputError(
                f"{name} holds several {kind}s: {listing(titles, 20)}. " + Message("Choose one with {sheet=}.")
            )
        return titles[0]
    if not isinstance(sheet, str):
        return titles[whole_number("sheet", sheet, 0, len(titles) - 1)]
    if sheet not in titles:
        raise InputError(f"{name} has no {kind} {sheet!r}. Choose one of {listing(titles, 20)}.")
    return sheet
