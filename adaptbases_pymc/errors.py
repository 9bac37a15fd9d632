"""The package's errors and warnings, their messages, and the checks of arguments that every layer shares."""

import ast
import re
import sys
import warnings
from collections.abc import Callable, Collection, Iterable
from numbers import Real
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

_PACKAGE = str(Path(__file__).parent)


class Field(NamedTuple):
    """A part of a message that R, the shell or the report may spell in another way than Python's `text`.

    An "argument" has a `name`, and a `value` unless that is `...`. A "call" has a `name`. A "value" stands alone.
    A "term" is a piece of the formula, and a "place" gives away where a site is. A "phrase" has in `value` the words
    of each language that needs its own.
    """

    kind: Literal["argument", "call", "value", "term", "place", "phrase"]
    text: str
    name: str = ""
    value: Any = ...


class Message(str):
    """Python's wording of a message, which keeps its `parts`: plain text and fields.

    The template is always a literal, so that a user's text is never read. It marks an argument as {offset=} or
    {family="poisson"}, a call as {check()}, and a value as {True}. A keyword gives an argument its value. {}, {!r}
    and {:,} take the `items` in turn, as in `str.format`, and {:term} or {:place} makes one a field.
    Messages keep their fields as items, under + and in `Message(...).join`. An f-string loses them.
    """

    parts: tuple[str | Field, ...]

    def __new__(cls, template: str = "", /, *items: object, **values: object) -> "Message":
        pieces: list[str | Field] = list(re.split(r"\{([^{}]*)\}", template))
        remaining = iter(items)
        pieces[1::2] = [
            _named(mark, values) if mark[:1].isalpha() else _item(mark, next(remaining))
            for mark in map(str, pieces[1::2])
        ]
        return cls.from_parts(*pieces)

    @classmethod
    def from_parts(cls, *pieces: str | Field) -> "Message":
        parts = tuple(part for piece in pieces for part in (piece.parts if isinstance(piece, cls) else [piece]))
        message = str.__new__(cls, "".join(part if isinstance(part, str) else part.text for part in parts))
        message.parts = parts
        return message

    def __str__(self) -> "Message":
        return self  # so that str(error) keeps the fields

    def __add__(self, other: str) -> "Message":
        return Message.from_parts(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message.from_parts(other, self)

    def __reduce__(self) -> tuple[Callable, tuple]:
        return Message.from_parts, self.parts

    def join(self, items: Iterable[str]) -> "Message":  # type: ignore[override]
        return Message.from_parts(*[piece for item in items for piece in (self, item)][1:])


Spelling = Callable[[Field], str]


def in_python(field: Field) -> str:
    return field.text


def spell(message: object, spelling: Spelling) -> str:
    """A message, error or warning in one language. Only its fields change."""
    text = str(message)
    parts = text.parts if isinstance(text, Message) else (text,)
    return "".join(part if isinstance(part, str) else spelling(part) for part in parts)


def spell_term(term: object, spelling: Spelling) -> str:
    return spell(Message("{:term}", term), spelling)


def argument(name: str, value: object = ...) -> Message:
    """For an argument whose name is not known until the message is made."""
    return Message.from_parts(Field("argument", f"{name}={'' if value is ... else repr(value)}", name, value))


def phrase(python: str, **others: str) -> Message:
    """For advice that differs by more than spelling. `others` are the words for "r" and "shell"."""
    return Message.from_parts(Field("phrase", python, value=others))


def _named(mark: str, values: dict[str, object]) -> str | Field:
    name, equals, written = mark.partition("=")
    if written:
        return Field("argument", mark, name, ast.literal_eval(written))
    if equals:
        return argument(name, values.get(name, ...))
    if mark.endswith("()"):
        return Field("call", mark, mark.removesuffix("()"))
    return Field("value", mark, value=ast.literal_eval(mark))


def _item(mark: str, item: object) -> str | Field:
    conversion, _, form = mark.partition(":")
    if form in ("term", "place"):
        return Field(form, repr(item) if conversion else str(item), value=item)  # type: ignore[arg-type]
    return f"{{{mark}}}".format(item) if mark else str(item)


class InputError(ValueError):
    """The data or an argument cannot be used. The message says why, and what to do."""

    @classmethod
    def of(cls, template: str, /, *items: object, **values: object) -> Self:
        """With a `Message` of these."""
        return cls(Message(template, *items, **values))


class DataWarning(UserWarning):
    """The data can be used, but may not be what was meant."""

    # Whether it is about a column's raw values, which R judges before it encodes them.
    _about_codes = False


class ConvergenceWarning(UserWarning):
    """The chains have not yet given a trustworthy answer."""


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(argument(name, value) + f" is not known. Choose one of: {', '.join(map(repr, choices))}.")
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


def doubt(message: str | DataWarning) -> None:
    """Warn about the data at the user's own line, however deep the doubt arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)
