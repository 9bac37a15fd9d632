"""The kinds of argument. One declaration gives an argument its help, its check and its flag in the shell."""

import unicodedata
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Integral, Real
from typing import Any

from ..errors import InputError, one_of, whole_number


@dataclass(frozen=True)
class Argument:
    """One that is checked where it is used, because that takes the data or a slow import."""

    # A phrase for Python's help and the shell's, and further sentences for Python's alone.
    meaning: str
    _: KW_ONLY
    more: str = ""
    # How the shell writes the value, which says how to read it: see `cli/flags.py`.
    form: str = "TEXT"
    # The flag's name, if it is not the argument's. An empty one means that the shell has none.
    flag: str | None = None
    # Whether a fit keeps it.
    saved: bool = True

    @property
    def help(self) -> str:
        return self.meaning

    def check(self, name: str, value: object) -> Any:
        """The value as it is used and saved."""
        return value


@dataclass(frozen=True)
class Switch(Argument):
    def check(self, name: str, value: object) -> bool:
        if not isinstance(value, bool):
            raise InputError.of("{} must be {True} or {False}, not {!r}.", name, value)
        return value


@dataclass(frozen=True)
class Count(Argument):
    least: int
    most: int | None = None
    _: KW_ONLY
    form: str = "N"

    def check(self, name: str, value: object) -> int:
        return whole_number(name, value, self.least, self.most)


@dataclass(frozen=True)
class Amount(Argument):
    least: float
    most: float
    _: KW_ONLY
    form: str = "X"

    def check(self, name: str, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not self.least <= float(value) <= self.most:
            raise InputError(f"{name} must be a number from {self.least} to {self.most}, not {value!r}.")
        return float(value)


@dataclass(frozen=True)
class Choice(Argument):
    choices: tuple[str, ...]
    _: KW_ONLY
    form: str = "NAME"

    @property
    def help(self) -> str:
        return f"{self.meaning}: {', '.join(self.choices[:-1])} or {self.choices[-1]}"

    def check(self, name: str, value: object) -> str:
        return one_of(name, value, self.choices)


@dataclass(frozen=True, kw_only=True)
class Column(Argument):
    form: str = "COLUMN"

    def check(self, name: str, value: object) -> str:
        return column_name(name, value)


def column_name(role: str, name: object) -> str:
    """The name in the form that `as_frame` gives to the table's own columns."""
    if not isinstance(name, str | Integral) or isinstance(name, bool):
        raise InputError(f"{role} must be the name of a column, not a {type(name).__name__}.")
    return unicodedata.normalize("NFC", str(name))


def declared(record: Any) -> dict[str, Argument]:
    """The fields of a dataclass that are declared as `name: Annotated[type, Argument(...)]`."""
    hints: dict[str, Any] = {each.name: each.type for each in fields(record)}
    return {name: hint.__metadata__[0] for name, hint in hints.items() if hasattr(hint, "__metadata__")}
