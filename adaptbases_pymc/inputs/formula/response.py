"""The response, trials and weights, checked against what the family allows."""

import numpy as np
import pandas as pd

from ...errors import InputError, Message
from ...families import FAMILIES, Family, support
from ..data.columns import as_numbers, factorize, is_text, plain, refuse_rows
from .collinearity import check_full_rank

# Spreadsheets write TRUE and FALSE in the language of their user.
_YES = "1 1.0 true t yes y present presence ja oui si sí sim wahr vrai verdadero verdadeiro vero waar"
_NO = "0 0.0 false f no n absent absence nein nee non não falsch faux falso onwaar"
_ANSWERS = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)


def read_response(column: pd.Series, family: Family, trials: np.ndarray, trials_name: str | None) -> np.ndarray:
    answers = _read_answers(column) if family.binary and is_text(column) else None
    # With trials, text that is not all yes and no may still be counts.
    y = as_numbers(column) if answers is None or (family.needs_trials and np.isnan(answers).any()) else answers
    if family.whole:
        y = _snapped(y)
    for refusal in family.refusals(y):
        refuse_rows(column, *refusal)
    if family.per_area:
        refuse_rows(column, (y < 0) & (trials > 0), "negative counts", "Give the number of points in each cell.")
    if family.needs_trials:
        problem = f"more successes than the trials in {trials_name!r}"
        refuse_rows(column, y > trials, problem, "Correct them, and check that the two columns are not swapped.")
    return y


def read_trials(column: pd.Series, family: Family) -> np.ndarray:
    if family.per_area:
        refuse_rows(column, (areas := as_numbers(column)) < 0, "negative areas", "Give each cell's size.")
        return areas
    trials = _snapped(as_numbers(column))
    for rows, problem, _ in support.counts(trials, ""):
        refuse_rows(column, rows, problem, "Trials are the number of attempts in each row.")
    return trials


def _snapped(numbers: np.ndarray) -> np.ndarray:
    """A count recovered as proportion * trials is whole only to rounding error."""
    counts = np.round(numbers)
    return np.where(abs(numbers - counts) <= 1e-8, counts, numbers) + 0.0  # no negative zero


def check_options(family: Family, trials: str | None, presence: str | None) -> None:
    if family.needs_trials and trials is None:
        raise InputError.of(
            'The {} family needs {trials=}, the column of totals. For 0/1 data use {family="bernoulli"}.', family.name
        )
    if trials is not None and not (family.needs_trials or family.per_area):
        names = " or ".join(f'"{name}"' for name, each in FAMILIES.items() if each.needs_trials)
        raise InputError.of(
            "{trials=} is only for the family {}, not {!r}. Give effort as {offset=}.", names, family.name
        )
    if presence is not None and not family.presence:
        names = " or ".join(f'"{name}"' for name, each in FAMILIES.items() if each.presence)
        raise InputError.of("{presence=} is only for the family {}, not {!r}. Leave it out.", names, family.name)


def read_weights(column: pd.Series) -> np.ndarray:
    weights = as_numbers(column)
    refuse_rows(column, weights < 0, "negative weights", "Weights must be 0 or more.")
    return weights


def check_varies(name: str, y: np.ndarray, family: Family, trials: np.ndarray) -> None:
    if family.needs_trials:
        state = "is 0" if not y.any() else "" if (y < trials).any() else "equals the trials"
    else:
        state = f"is {plain(y[0])}" if y.min() == y.max() else ""
    if state:
        raise InputError(
            f"The response {name!r} is constant: it {state} in all {len(y):,} rows, so there is nothing to map. "
            "Check the column and any filter; surveys that found nothing need their rows too."
        )
    if obstacle := family.obstacle(y, trials):
        raise InputError(f"The response {name!r} " + obstacle)


def check_explained(matrix: np.ndarray, names: list[str], y: np.ndarray, family: Family) -> None:
    """A coefficient that only zeros touch would keep its prior, and its predictions would be wild."""
    if (explained := family.explains(y)).all():
        return
    try:
        check_full_rank(matrix[explained], names)
    except InputError as error:
        other = "negative_binomial" if family.whole else "tweedie"
        raise InputError(
            f"In the {family.name} family only the {explained.sum():,} rows above 0 inform the formula. Among them: "
            + Message("{} Or use {family=}, where zeros count too.", error, family=other)
        ) from None


def _read_answers(column: pd.Series) -> np.ndarray:
    codes, words = factorize(column)
    return np.array([_ANSWERS.get(str(word).strip().casefold(), np.nan) for word in words])[codes]
