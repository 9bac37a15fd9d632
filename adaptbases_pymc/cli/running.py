"""Runs a command, and turns its warnings and a user's mistakes into plain lines and exit codes."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from functools import cache
from importlib import import_module

from .._util.foreign_arguments import shell_pointer
from ..errors import ConvergenceWarning, DataWarning, InputError, spell
from .command_parser import build_parser
from .console import Exit, escape_unprintable, in_shell, tell

# Imported when chosen, so that looking at a file need not wait for PyMC.
_HOMES = {"read": ".inspection", "demo": ".demonstration"}


def main(argv: Sequence[str] | None = None) -> int:
    escape_unprintable()
    options = _parse(argv)
    with warnings.catch_warnings():
        for category in (ConvergenceWarning, DataWarning):
            warnings.simplefilter("always", category)
        tell_once = cache(tell)  # and without the source line that Python adds
        warnings.showwarning = lambda message, *_, **__: tell_once(f"warning: {spell(message, in_shell)}")
        try:
            home = import_module(_HOMES.get(options.command, ".commands"), __package__)
            code = getattr(home, "declared_output" if "output" in options else options.command)(options)
            sys.stdout.flush()
            return int(code or Exit.OK)
        except BrokenPipeError:  # as after `| head`; Python would flush again at exit, and complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return int(Exit.CLOSED_PIPE)
        except (InputError, OSError) as error:
            tell(" ".join([f"error: {spell(error, in_shell)}", *getattr(error, "__notes__", ())]))
            return int(Exit.MISTAKE)
        except MemoryError:
            tell("error: The memory ran out. Use fewer rows, cells, draws or cores.")
            return int(Exit.MISTAKE)
        except KeyboardInterrupt:
            tell("Interrupted.")
            return int(Exit.INTERRUPTED)


def _parse(argv: Sequence[str] | None) -> Namespace:
    parser = build_parser()
    options, unknown = parser.parse_known_args(argv)
    if unknown:
        pointers = "".join(
            f"\n{flag}: {spell(advice, in_shell)}" for flag in unknown if (advice := shell_pointer(flag))
        )
        parser.error(f"unrecognized arguments: {' '.join(unknown)}{pointers}")
    return options
