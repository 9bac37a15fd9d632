"""The command line. Only `command_parser` is loaded before the arguments are read, so that help prints at once."""

from .running import main

__all__ = ["main"]
