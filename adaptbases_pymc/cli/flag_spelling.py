"""The fields of a message, as they are typed in the shell."""

import shlex
from argparse import ArgumentParser, _SubParsersAction
from collections.abc import Iterator
from functools import cache

from ..errors import Field
from ..inputs.spec import ARGUMENTS
from .command_parser import build_parser

_RENAMED = {name: argument.flag for name, argument in ARGUMENTS.items() if argument.flag}
_COMMANDS = {"cross_validate": "cv", "check": "check", "summary": "summary", "total": "total"}


def in_shell(field: Field) -> str:
    """What has no flag or command keeps Python's spelling."""
    match field:
        case Field("argument", text, name, value):
            flag = f"--{'no-' * (value is False)}{_RENAMED.get(name, name).replace('_', '-')}"
            words = [] if value is ... or isinstance(value, bool) else value
            typed = [shlex.quote(str(word)) for word in (words if isinstance(words, list | tuple) else [words])]
            return " ".join([flag, *typed]) if flag in _all_flags() else text
        case Field("call", _, name) if name in _COMMANDS:
            return f"`adaptbases {_COMMANDS[name]}`"
        case Field("phrase"):
            return str(field.value.get("shell", field.text))
    return field.text


@cache
def _all_flags() -> set[str]:
    """Of every command, since advice from one may be to run another."""

    def flags(parser: ArgumentParser) -> Iterator[str]:
        for action in parser._actions:
            yield from action.option_strings
            for command in action.choices.values() if isinstance(action, _SubParsersAction) else ():
                yield from flags(command)

    return set(flags(build_parser()))
