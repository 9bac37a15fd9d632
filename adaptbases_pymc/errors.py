"""The package's errors and warnings, and the checks of arguments that every layer shares."""

from collections.abc import Collection
from numbers import Real


class InputError(ValueError):
    """The data or an argument cannot be used. The message says why, and what to do."""


class DataWarning(UserWarning):
    """The data can be used, but may not be what was meant."""

    # The message with advice in R's words, where that differs, and whether it is about a column's raw values, which
    # R judges before it encodes them.
    _in_r: str | None = None
    _about_codes = False


class ConvergenceWarning(UserWarning):
    """The chains have not yet given a trustworthy answer."""


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name}={value!r} is not known. Choose one of: {', '.join(map(repr, choices))}.")
    return value


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return `value` as an int. Whole floats pass, because R sends its integers as doubles."""
    if isinstance(value, bool) or not isinstance(value, Real) or not (type(value) is int or float(value).is_integer()):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    number = int(value)  # type: ignore[call-overload]
    if number < least or (most is not None and number > most):
        span = f"at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise InputError(f"{name} must be {span}, not {number:,}.")
    return number
