"""One BLAS thread while we compute, and the old number after, however the tasks of a Dask worker overlap."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


class _Holders:
    """The blocks that hold the limit now. Most libraries have one limit for the process, which the last lifts."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.count = 0
        self.original: list[int] = []
        self.per_thread: set[int] = set()


_holders = _Holders()
if hasattr(os, "register_at_fork"):  # a child has none of the threads that might hold the lock
    os.register_at_fork(after_in_child=lambda: setattr(_holders, "lock", threading.Lock()))


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _set_limits(limits: dict[int, int]) -> None:
    for number, limit in limits.items():
        _libraries().lib_controllers[number].set_num_threads(limit)
    # From threadpoolctl 3.8, other threads cannot set a limit until this one has left such a block.
    with _libraries().limit():
        pass


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Chains already fill the cores, and a threaded BLAS would make the draws depend on their number."""
    with _holders.lock:
        seen = [library.num_threads or 1 for library in _libraries().lib_controllers]
        threaded = {number for number, limit in enumerate(seen) if limit > 1}
        if _holders.count == 0:
            _holders.original, _holders.per_thread = seen, set()
        else:  # another thread's limit did not reach these, as with MKL
            _holders.per_thread |= threaded
        _holders.count += 1
        if threaded:
            _set_limits(dict.fromkeys(threaded, 1))
    try:
        yield
    finally:
        with _holders.lock:
            _holders.count -= 1
            shared = dict(enumerate(_holders.original)) if _holders.count == 0 else {}
            if limits := shared | {number: seen[number] for number in _holders.per_thread}:
                _set_limits(limits)
