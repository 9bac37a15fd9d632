"""Refusing a request that cannot fit in this machine's memory, before any work is spent on it."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from ..errors import InputError

# Where the system does not say, only what no machine holds is refused.
_ANY_MACHINE = 2**42
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_memory(size: int, request: str, fix: str) -> None:
    """`size` is in bytes."""
    if size > (limit := _memory_limit()):
        raise InputError(
            f"{request} would need at least {size / 2**30:,.1f} GiB of memory, and there is {limit / 2**30:,.1f}. "
            + fix
        )


def check_draws_fit(draws: int, rows: int) -> None:
    check_memory(8 * draws * rows, f"{draws:,} draws at {rows:,} rows", "Take a part of the rows at a time.")


def _memory_limit() -> int:
    limits = [_ANY_MACHINE]
    if sys.platform != "win32":
        import resource

        limits += [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), resource.getrlimit(resource.RLIMIT_AS)[0]]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # no container, or no limit
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)
