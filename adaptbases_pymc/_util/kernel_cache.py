"""Where compiled kernels are kept.

Numba's own cache lies beside the source, which may be read-only, and notices changes only to a kernel's own file.
Ours lies in the user's cache folder, under a digest of all the source that goes into kernels.
"""

import hashlib
import os
import shutil
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba
import platformdirs

from .._util.version import __version__

_NAME = "adaptbases-pymc"
_HELPERS = tuple(f"_util/{name}.py" for name in ("compiled", "lanes", "noise", "special"))
_COMPILED = (*_HELPERS, "field/*.py", "sampler/*.py", "families/*.py", "pymc/ops.py")
_IDLE_SECONDS = 30 * 86_400


@cache
def source_digest() -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256(f"{__version__} {numba.__version__}".encode())
    for path in sorted(path for pattern in _COMPILED for path in package.glob(pattern)):
        digest.update(path.relative_to(package).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:20]


def _homes() -> list[Path]:
    chosen = [Path(numba.config.CACHE_DIR, _NAME)] if numba.config.CACHE_DIR else []
    user = os.getuid() if hasattr(os, "getuid") else ""
    return [*chosen, platformdirs.user_cache_path(_NAME), Path(tempfile.gettempdir(), f"{_NAME}-{user}")]


def _claim(home: Path) -> Path:
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    if hasattr(os, "getuid") and home.stat().st_uid != os.getuid():
        raise PermissionError(f"{home} is another user's, and what it holds would be run")
    (folder := home / source_digest()).mkdir(exist_ok=True)
    (folder / "used").touch()
    for mark in home.glob("*/used"):
        with suppress(OSError):
            if time.time() - mark.stat().st_mtime > _IDLE_SECONDS:
                shutil.rmtree(mark.parent)
    return folder


@cache
def _folder() -> Path | None:
    for home in _homes():
        with suppress(OSError):
            return _claim(home)
    message = "No cache folder can be written, so every process compiles the kernels again. Set NUMBA_CACHE_DIR."
    warnings.warn(message, RuntimeWarning, stacklevel=2)
    return None


def cached(function: Callable, **options: object) -> Callable:
    """`numba.njit`, with the results kept in our folder. Other packages' kernels stay where they were."""
    folder, before = _folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        return numba.njit(function, cache=folder is not None, **options)
    finally:
        numba.config.CACHE_DIR = before
