"""The response, trials and weights, checked against what the family allows."""

import numpy as np
import pandas as pd

from ..errors import InputError
from .columns import as_numbers, factorize, is_text, plain, refuse_rows

FAMILIES = ("bernoulli", "binomial", "poisson", "negative_binomial", "gaussian")

# Spreadsheets write TRUE and FALSE in the language of their user.
_YES = "1 1.0 true t yes y present presence ja oui si sí sim wahr vrai verdadero verdadeiro vero waar"
_NO = "0 0.0 false f no n absent absence nein nee non não falsch faux falso onwaar"
_ANSWERS = dict.fromkeys(_YES.split(), 1.0) | dict.fromkeys(_NO.split(), 0.0)


def read_response(column: pd.Series, family: str, trials: np.ndarray, trials_name: str | None) -> np.ndarray:
    if family == "gaussian":
        return as_numbers(column)
    if family in ("poisson", "negative_binomial"):
        return read_counts(column, 'Give raw counts, with any effort as offset=, or use family="gaussian".')
    answers = _read_answers(column) if is_text(column) else None
    if family == "bernoulli":
        y = as_numbers(column) if answers is None else answers
        fix = (
            'family="bernoulli" needs 0/1, TRUE/FALSE or yes/no. Recode them; for counts use '
            'family="poisson", or family="binomial" with trials=.'
        )
        refuse_rows(column, (y != 0) & (y != 1), "values other than 0 and 1", fix)
        return y
    if answers is not None and not np.isnan(answers).any():
        y = answers
    else:
        y = read_counts(column, "Give the number of successes, not a proportion.")
    problem = f"more successes than the trials in {trials_name!r}"
    refuse_rows(column, y > trials, problem, "Correct them, and check that the two columns are not swapped.")
    return y


def read_counts(column: pd.Series, fix: str) -> np.ndarray:
    numbers = as_numbers(column)
    counts = np.round(numbers)
    code = "Correct them, or leave them empty if they are a code for missing values."
    refuse_rows(column, counts < 0, "negative counts", code)
    # A count recovered as proportion * trials is whole only to rounding error.
    refuse_rows(column, abs(numbers - counts) > 1e-8, "fractional counts, not whole numbers", fix)
    return counts + 0.0  # no negative zero


def read_weights(column: pd.Series) -> np.ndarray:
    weights = as_numbers(column)
    refuse_rows(column, weights < 0, "negative weights", "Weights must be 0 or more.")
    return weights


def check_varies(name: str, y: np.ndarray, family: str, trials: np.ndarray) -> None:
    if family == "binomial":
        if y.any() and (y < trials).any():
            return
        state = "equals the trials" if y.any() else "is 0"
    elif y.min() == y.max():
        state = f"is {plain(y[0])}"
    else:
        return
    raise InputError(
        f"The response {name!r} is constant: it {state} in all {len(y):,} rows, so there is nothing to map. "
        "Check the column and any filter; surveys that found nothing need their rows too."
    )


def _read_answers(column: pd.Series) -> np.ndarray:
    codes, words = factorize(column)
    return np.array([_ANSWERS.get(str(word).strip().casefold(), np.nan) for word in words])[codes]
