"""What a fit says while it runs. The planned iterations are counted first, and any more against their limit."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

_COMPILING = "Compiling the sampler for this kind of model. It is kept, so later fits start at once."


class _CompileNotice(event.Listener):
    """Numba reports a compilation only when its cache lacks the kernel."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say, self._said = say, False

    def on_start(self, started: event.Event) -> None:
        if not self._said and started.data["dispatcher"].py_func.__module__.startswith("adaptbases_pymc."):
            self._said = True
            self._say(_COMPILING)

    def on_end(self, ended: event.Event) -> None:
        pass


@contextmanager
def progress(shown: bool, planned: int, most: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the number of iterations done, in all chains."""
    console = Console(stderr=True)
    if not shown:
        yield lambda done: None
    elif console.is_terminal or console.is_jupyter:
        with (
            _bar(console, planned, most) as show,
            event.install_listener("numba:compile", _CompileNotice(console.print)),
        ):
            yield show
    else:
        with event.install_listener("numba:compile", _CompileNotice(_say)):
            yield _lines(planned, most)


def _running_on(done: int, most: int) -> str:
    return f"Running on until the chains agree: {done:,} iterations (limit {most:,})"


@contextmanager
def _bar(console: Console, planned: int, most: int) -> Iterator[Callable[[int], None]]:
    parts = "Sampling", BarColumn(20), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    # Drawn by this thread alone: a refreshing thread would not be safe to fork.
    with Progress(*parts, console=console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False) as bar:
        task = bar.add_task("", total=planned)

        def show(done: int) -> None:
            more = _running_on(done, most) if done > planned else ""
            bar.update(task, completed=min(done, planned), description=more)
            bar.tasks[0].finished_time = None  # a full bar would stop the clock
            bar.refresh()

        yield show


def _lines(planned: int, most: int) -> Callable[[int], None]:
    reported = 0

    def report(done: int) -> None:
        nonlocal reported
        if done > planned and done >= 1.5 * reported:
            _say(_running_on(reported := done, most))
        elif reported < done <= planned and (done - reported >= planned / 4 or done == planned):
            _say(f"Sampling: {(reported := done):,} of {planned:,} iterations")

    return report


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
