"""Tables that are declared once, for `Fit`, the shell, R and the report to find.

An output is a function in `predict/`, of a posterior and then the user's arguments, under `@Output(...)`. Its docstring
is the method's help. The declarations hold only literals, and are read from the source: importing their modules would
make the shell's help wait for PyMC.
"""

import ast
from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, TypeVar

from . import predict

F = TypeVar("F", bound=Callable)


@dataclass(frozen=True)
class Output:
    # The shell's command, the phrase in its help, and the arguments in its example.
    command: str
    purpose: str
    example: str
    _: KW_ONLY
    # The table is about the "fit"; or has a row for each "row" of `new`; or is a "total" of the cells `new`, weighted
    # by `area`, for each time and each group of `by`.
    per: Literal["fit", "row", "total"]
    # For each argument: the flag or positional name, the value's form and the help. Those in `cli.flags.SHARED`, such
    # as `level` and `groups`, need none. Any other keeps its default in the shell.
    flags: Mapping[str, tuple[str, str, str]] = field(default_factory=dict)
    # What the shell puts before the names of columns that it writes beside the rows' own.
    prefix: str = ""
    # Whether the table is too long for the shell to print as well as write.
    long: bool = False
    # Its heading in the report, if it is about the fit and needs no arguments.
    heading: str = ""
    # Read from the function.
    name: str = ""
    module: str = ""
    parameters: tuple[str, ...] = ()

    def __call__(self, function: F) -> F:
        return function

    @property
    def function(self) -> Callable[..., Any]:
        return getattr(import_module(self.module), self.name)


def _declared_in(path: Path) -> Iterator[Output]:
    if "\n@Output(" not in (source := path.read_text(encoding="utf-8")):
        return
    for node in ast.parse(source).body:
        match node:
            case ast.FunctionDef(name, arguments, decorator_list=[ast.Call(ast.Name("Output"), values, keywords), *_]):
                named = {str(each.arg): ast.literal_eval(each.value) for each in keywords}
                parameters = tuple(each.arg for each in (*arguments.args[1:], *arguments.kwonlyargs))
                output = Output(*map(ast.literal_eval, values), **named)
                yield replace(output, name=name, module=f"{predict.__name__}.{path.stem}", parameters=parameters)


OUTPUTS = {
    output.name: output
    for folder in predict.__path__
    for path in sorted(Path(folder).glob("*.py"))
    for output in _declared_in(path)
}
