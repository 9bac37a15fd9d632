"""Where tasks run: in this process, on local cores, or on a Dask cluster. Results never depend on which."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import TYPE_CHECKING, Any

import cloudpickle

from ..errors import InputError, Message, whole_number
from .hints import Client

if TYPE_CHECKING:
    import distributed

# In a local worker process: what all of its tasks share.
_shared: object = None
# How long a cluster's new workers may stand idle before they are noticed.
_RECOUNT_SECONDS = 1
# Windows can wait on no more processes than this.
_MOST_ON_WINDOWS = 61
_HIDING_SCRIPT = threading.Lock()


def usable_cores(cores: int | None) -> int:
    if cores is not None:
        return whole_number("cores", cores, 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Pool:
    """`submit(function, *arguments)` calls `function(shared, *arguments)` somewhere, and returns a future.

    `size()` is how many tasks can run now, which on a cluster changes. So that callers notice, `wait(futures)`
    may return before any of them is done. It returns those that are.
    """

    submit: Callable[..., "futures.Future | distributed.Future"]
    wait: Callable[[list], Iterable]
    size: Callable[[], int]

    def map(self, function: Callable, items: Iterable) -> Iterator:
        """Results in order. Few tasks run ahead of the reader, which bounds memory."""
        remaining = iter(items)
        waiting: list = []
        while True:
            room = max(0, 2 * self.size() - 1 - len(waiting))
            waiting += [self.submit(function, item) for item in islice(remaining, room)]
            if not waiting:
                return
            if self.wait(waiting[:1]):
                yield waiting.pop(0).result()


@contextmanager
def pool(shared: object, workers: int, client: Client = None) -> Iterator[Pool]:
    """A pool on `client` (a Dask client or a scheduler's address), or else on `workers` local processes."""
    if client is not None:
        with _on_cluster(shared, client) as found:
            yield found
    elif workers == 1 or multiprocessing.current_process().daemon:  # a daemon may not have children
        yield Pool(lambda function, *arguments: _finished(function(shared, *arguments)), list, lambda: 1)
    else:
        workers = min(workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else workers
        forks = (multiprocessing.get_start_method(True) or multiprocessing.get_all_start_methods()[0]) == "fork"
        context = multiprocessing.get_context("fork") if forks else _Spawning()
        pack: Callable[[object], Any] = (lambda content: content) if forks else _Pickled
        executor = futures.ProcessPoolExecutor(workers, context, _start_worker, (pack(shared),))
        try:
            yield Pool(
                lambda *task: executor.submit(_run_in_worker, pack(task)),
                lambda running: futures.wait(running, return_when=futures.FIRST_COMPLETED).done,
                lambda: workers,
            )
        except futures.BrokenExecutor as error:
            raise RuntimeError(
                Message(
                    "A worker process died: it may have run out of memory. Try {cores=1}, and {checkpoint=} to keep "
                    "a long fit's progress."
                )
            ) from error
        except BaseException:
            for process in list(executor._processes.values()):
                process.terminate()
            raise
        finally:
            executor.shutdown(cancel_futures=True)


class _Worker(SpawnProcess):
    """A fresh process that does not run the user's script again, so the script needs no main guard."""

    def start(self) -> None:
        # Python tells a new process to import whatever it finds under this name.
        with _HIDING_SCRIPT:
            script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
            try:
                super().start()
            finally:
                sys.modules["__main__"] = script


class _Spawning(SpawnContext):
    Process = _Worker


class _Pickled:
    """Carries by value what the script defines, which a `_Worker` could not look up."""

    def __init__(self, content: object) -> None:
        self.bytes = cloudpickle.dumps(content)


def _unpacked(content: Any) -> Any:
    return pickle.loads(content.bytes) if isinstance(content, _Pickled) else content


def _finished(result: object) -> futures.Future:
    future: futures.Future = futures.Future()
    future.set_result(result)
    return future


def _start_worker(shared: object) -> None:
    global _shared
    # Ctrl-C is the parent's to handle, and a host such as R may have replaced the default for SIGTERM.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    _shared = _unpacked(shared)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_in_worker(task: object) -> object:
    function, *arguments = _unpacked(task)
    return function(_shared, *arguments)


@dataclass(frozen=True, eq=False)
class _Parcel:
    """Keeps Dask from looking inside an argument for tasks and keys."""

    content: Any


def _deliver(parcel: _Parcel) -> _Parcel:
    return parcel


def _run_on_cluster(shared: _Parcel, task: _Parcel) -> object:
    function, *arguments = task.content
    return function(shared.content, *arguments)


def _wait_briefly(running: list) -> list:
    """Not `distributed.wait`, which needs a default client, and ours may not be one."""
    deadline = time.monotonic() + _RECOUNT_SECONDS
    while not (done := [future for future in running if future.done()]) and time.monotonic() < deadline:
        time.sleep(0.002)
    return done


@contextmanager
def _on_cluster(shared: object, client: Client) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise InputError('A client needs Dask. Install it with: pip install "dask[distributed]"') from None
    with ExitStack() as stack:
        if isinstance(client, str):
            try:
                client = stack.enter_context(distributed.Client(client, timeout=10, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(f"No Dask scheduler answers at {client!r}: {error}") from None
        if not isinstance(client, distributed.Client):
            raise InputError(f"client must be a Dask client or a scheduler's address, not {client!r}.")
        # A task, unlike scattered data, is made again if the worker that holds it dies.
        held = client.submit(_deliver, _Parcel(shared), pure=False)
        yield Pool(
            lambda *task: client.submit(_run_on_cluster, held, _Parcel(task), pure=False),
            _wait_briefly,
            lambda: max(1, sum(client.nthreads().values())),
        )
