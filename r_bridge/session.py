"""The embedded R session: the only module that imports rpy2.

It uses rpy2's low-level interface, so that conversion rules a user has activated cannot change results.
"""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

INSTALL_RPY2 = 'pip install "rpy2>=3.5.17,<3.6"'
INSTALL_R = (
    "sudo apt-get install r-base r-base-dev libtirpc-dev (Debian, Ubuntu), brew install r (macOS), "
    "or see https://cran.r-project.org"
)


class RError(RuntimeError):
    """R reported an error, or R, rpy2 or an R package is missing."""


@contextmanager
def _library_path_kept() -> Iterator[None]:
    """R puts the system's libraries first. A worker started afterwards would load the system's libpython."""
    before = os.environ.get("LD_LIBRARY_PATH")
    try:
        yield
    finally:
        os.environ.pop("LD_LIBRARY_PATH", None)
        if before is not None:
            os.environ["LD_LIBRARY_PATH"] = before


@cache
def _interface() -> Any:
    try:
        from rpy2 import situation
    except ImportError as error:
        raise RError(
            f"This call needs R and the Python package rpy2. Install rpy2 with: {INSTALL_RPY2}\n"
            f"It is built against R, so if R is missing install that first: {INSTALL_R}."
        ) from error
    home = situation.get_r_home()
    # Checked here because R, started with a wrong home, ends the whole process.
    if not home or not (Path(home) / "library" / "base").is_dir():
        raise RError(
            f"R was not found{f' at {home}' if home else ''}. Install it with: {INSTALL_R}. "
            "If it is installed, put R on the PATH, or set R_HOME to the folder that `R RHOME` prints."
        )
    try:
        with _library_path_kept():
            from rpy2 import rinterface

            rinterface.initr()
    except (ImportError, OSError, AttributeError) as error:
        raise RError(
            f"rpy2 could not load the R at {home}: {error}\n"
            f"Build a release that suits it with: {INSTALL_RPY2} --force-reinstall --no-cache-dir"
        ) from error
    return rinterface


@cache
def _script(name: str) -> Any:
    r = _interface()
    environment = r.baseenv["new.env"](parent=r.baseenv)
    r.baseenv["sys.source"](str(Path(__file__).with_name(f"{name}.R")), envir=environment)
    return environment


def _to_r(value: Any) -> Any:
    r = _interface()
    if value is None:
        return r.NULL
    if isinstance(value, r.Sexp):
        return value
    if isinstance(value, bool):
        return r.BoolSexpVector([value])
    if isinstance(value, str):
        return r.StrSexpVector([value])
    if isinstance(value, dict):
        return r.baseenv["list"](**{name: _to_r(item) for name, item in value.items()})
    array = np.asarray(value, dtype=float)
    vector = r.FloatSexpVector.from_memoryview(array.flatten(order="F").data)
    if array.ndim > 1:
        vector.do_slot_assign("dim", r.IntSexpVector(array.shape))
    return vector


def _from_r(value: Any) -> Any:
    """Copy plain vectors and lists into Python. Anything with an R class stays a handle for later calls."""
    r = _interface()
    if value.typeof == r.RTYPES.NILSXP:
        return None
    attributes = set(value.list_attrs())
    if "class" in attributes:
        return value
    if isinstance(value, r.ListSexpVector):
        items = [_from_r(item) for item in value]
        return dict(zip(value.do_slot("names"), items, strict=True)) if "names" in attributes else items
    if isinstance(value, r.StrSexpVector):
        return list(value)
    return np.array(value.memoryview()) if len(value) else np.empty(0)


def call(script: str, function: str, *, seed: int | None = None, **arguments: Any) -> Any:
    """Call a function of the file `script`.R beside this one. R's errors and warnings become Python's."""
    guarded = _script("session")["guarded"]
    outcome = _from_r(guarded(_script(script)[function], _to_r(arguments), _to_r(seed)))
    for message in outcome["warnings"]:
        warnings.warn(f"R warned: {message}", RuntimeWarning, stacklevel=3)
    if outcome["error"] is not None:
        raise RError(f"R reported: {outcome['error'][0].strip()}")
    return outcome["value"]


def require(package: str) -> None:
    """Load an R package, or say how to install it."""
    if not call("session", "is_installed", package=package)[0]:
        raise RError(
            f"The R package {package} is not installed. Install it with: "
            f"""Rscript -e 'install.packages("{package}", repos = "https://cloud.r-project.org")'"""
        )
    call("session", "load_package", package=package)


def draw_seed(rng: np.random.Generator) -> int:
    """A seed that fits R's 32-bit integers."""
    return int(rng.integers(2**31 - 1))
