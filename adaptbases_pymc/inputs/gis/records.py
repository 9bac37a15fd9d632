"""Records that a point process would count wrongly: those that mark an absence, and copies of one point."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy import spatial

from ...errors import InputError, Message, doubt
from ..data.columns import is_text, name_rows

# Darwin Core's term, as in GBIF's and OBIS's files. Its meaning is fixed, so it can be acted on.
_STATUS = "occurrencestatus"
_TELLS_PRESENCE = re.compile(
    r"(is|species)?(presen(t|ce)(absen(t|ce))?|pres(abs)?|pa|occ|occur(s|red|rence|ence)?|occupied|detect(ed|ion)|"
    r"observed|seen|found)|(individual|observation)?counts?|(organism)?quantity|abundance|n(o|um|umber)?(of)?individuals"
)
_ABSENT = ("absent", "absence", "notdetected", "nondetection", "undetected", "notfound", "notseen", "notobserved")
_NO = (*_ABSENT, "0", "false", "no")
# A letter means no only beside its opposite.
_INITIALS = {"f": "t", "n": "y", "a": "p"}
# A heap has this many copies, or half as many in a small survey, and this many times as many as the places about it.
_HEAP, _TIMES, _NEIGHBOURS = 10, 5, 8
_SMALL_SURVEY = 100
_MANY_REPEATS = 0.25


def presences(points: pd.DataFrame, used: Collection[str]) -> np.ndarray:
    """Which records are points. A column that the model uses is the user's own way of telling kinds apart."""
    keep, guesses = np.ones(len(points), bool), []
    for name, column in points.items():
        if name in used or not (is_text(column) or column.dtype.kind in "biufO") or column.dtype.name == "geometry":
            continue
        key = _letters(re.split("[:/]", str(name))[-1])
        if key == _STATUS:
            if not (absent := _among(column, _NO)).any():
                continue
            if absent.all():
                raise InputError(
                    f"Column {name!r} marks every record as absent, so there are no points. Check the file."
                )
            doubt(
                f"Column {name!r} marks {name_rows(points.index, absent)} as absent. Those are no points, and are "
                "left out. " + Message('To learn from them too, fit presence and absence with {family="bernoulli"}.')
            )
            keep &= ~absent
        elif _TELLS_PRESENCE.fullmatch(key):
            guesses.append((name, _among(column, _NO)))
        elif is_text(column) and re.search("status|presen|occur|detect|result|obs|record", key):
            guesses.append((name, _among(column, _ABSENT)))
    for name, absent in guesses:
        if (absent & keep).any():
            doubt(
                f"Column {name!r} seems to mark absences in {name_rows(points.index, absent & keep)}, but a point "
                "process counts every record as a point. " + Message('Remove those rows, or use {family="bernoulli"}.')
            )
            break
    return keep


def _letters(value: object) -> str:
    return re.sub(r"[^a-z0-9]", "", str(value).lower())


def _among(column: pd.Series, words: Collection[str]) -> np.ndarray:
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan) == 0
    codes, values = pd.factorize(column.astype(str).where(column.notna()))
    # A term may be written as its web address, and a number as 0.0.
    found = [_letters(re.sub(r"^https?:.*/|\.0+$", "", value)) for value in values]
    initials = {no for no, yes in _INITIALS.items() if yes in found and "no" in words}
    return np.array([*(value in words or value in initials for value in found), False])[codes]


def warn_of_copies(points: pd.DataFrame, xy: np.ndarray, marks: Sequence[str]) -> None:
    """Rounded coordinates repeat too, but evenly, and along shared lines."""
    places, place, copies = np.unique(xy, axis=0, return_inverse=True, return_counts=True)
    if len(places) == len(xy):
        return
    place, around = place.ravel(), np.ones(len(places))
    is_rounded = max(len(np.unique(axis)) for axis in places.T) < 0.7 * len(places)
    heaps = np.flatnonzero(copies >= (_HEAP // 2 if len(xy) <= _SMALL_SURVEY else _HEAP))
    if len(heaps) and len(places) > 1:
        near = spatial.KDTree(places).query(places[heaps], range(2, min(_NEIGHBOURS + 2, len(places) + 1)))[1]
        # The second largest, so that one heap does not hide another.
        around[heaps] = np.sort(copies[near])[:, -min(2, near.shape[1])]
    # Rounding gathers a true cluster in one place.
    heaps = heaps[copies[heaps] >= _TIMES * (3 if is_rounded else 1) * around[heaps]]
    fix = "Each counts as a point of its own, which"
    if len(heaps):
        top = heaps[copies[heaps].argmax()]
        more = f", and {len(heaps) - 1:,} more places have heaps of copies" * (len(heaps) > 1)
        doubt(
            f"The same point, ({places[top, 0]:.8g}, {places[top, 1]:.8g}), is repeated in "
            f"{name_rows(points.index, place == top)}{more}. {fix} makes a peak there. If they are duplicates of one "
            "record, or a stand-in such as a district's centre, keep one or none."
        )
        return
    repeated = pd.DataFrame({name: points[name].to_numpy() for name in marks} | {"": place}).duplicated().to_numpy()
    if repeated.sum() >= max(_MANY_REPEATS * len(xy), _HEAP) and not is_rounded:
        doubt(
            f"Of {len(xy):,} points, {name_rows(points.index, repeated)} repeat the exact place of an earlier one. "
            f"{fix} raises the intensity and narrows its intervals. If they are duplicates, keep one of each."
        )
