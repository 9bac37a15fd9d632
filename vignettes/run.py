"""Run the vignettes and store their output, or with --quick run short forms and keep nothing."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

FOLDER = Path(__file__).resolve().parent
# Each vignette, and what it needs in the data folder.
VIGNETTES = {
    "01-first-map.ipynb": None,
    "02-your-own-model.ipynb": None,
    "03-forest-stands.ipynb": "mi_tsca.csv.gz",
    "04-birds.ipynb": "usgs",
    "05-from-r.Rmd": "loaloa.csv",
    "06-gorilla-nests.ipynb": "gorillas_nests.csv",
    "07-cod-index.ipynb": "pcod.csv",
}
_R_PACKAGE = FOLDER.parent / "r_bridge" / "adaptbases"
_R_READY = """
absent <- setdiff(c("reticulate", "rmarkdown"), .packages(all.available = TRUE))
if (length(absent)) cat("the R package", absent[1]) else if (!rmarkdown::pandoc_available()) cat("pandoc")
"""


def data_folder() -> Path:
    return Path(os.environ.get("ADAPTBASES_DATA", FOLDER.parents[1] / "shared" / "data")).resolve()


def reason_to_skip(name: str) -> str | None:
    needed = VIGNETTES[name]
    has_own_data = name == "03-forest-stands.ipynb" and os.environ.get("ADAPTBASES_MISTLETOE")
    if needed and not has_own_data and not (data_folder() / needed).exists():
        return f"{data_folder()} has no {needed}. The vignette says how to get it; set ADAPTBASES_DATA to its folder."
    if not name.endswith(".Rmd"):
        return None
    if not shutil.which("Rscript"):
        return "R is not installed."
    absent = subprocess.run(["Rscript", "-e", _R_READY], capture_output=True, text=True, check=True).stdout
    return f"{absent} is not installed." if absent else None


def _run_notebook(path: Path, environment: dict[str, str]) -> None:
    notebook = nbformat.read(path, as_version=4)
    # With no folders to search, the kernel is this Python and not one that the user has registered.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    if os.name == "posix":  # local sockets, since the kernel warns about unencrypted TCP
        kernel.transport, kernel.ip = "ipc", str(path.with_name("kernel"))
    client = NotebookClient(notebook, kernel, record_timing=False, coalesce_streams=True)
    client.execute(cwd=path.parent, env=environment, cleanup_kc=True)
    nbformat.write(notebook, path)


def _render(path: Path, environment: dict[str, str]) -> None:
    with tempfile.TemporaryDirectory() as library:
        libraries = os.pathsep.join(filter(None, [library, environment.get("R_LIBS")]))
        environment = environment | {"R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable}
        for command in (
            ["R", "CMD", "INSTALL", f"--library={library}", str(_R_PACKAGE)],
            ["Rscript", "-e", "rmarkdown::render(commandArgs(TRUE), quiet = TRUE)", path.name],
        ):
            subprocess.run(command, cwd=path.parent, env=environment, capture_output=True, text=True, check=True)


def run(name: str, quick: bool) -> None:
    """Works on a copy, so that a failure leaves the stored output as it was."""
    environment = os.environ | {"ADAPTBASES_DATA": str(data_folder()), "ADAPTBASES_QUICK": str(int(quick))}
    # A back end set for scripts would keep the figures out of the notebooks.
    environment.pop("MPLBACKEND", None)
    if mistletoe := environment.get("ADAPTBASES_MISTLETOE"):
        environment["ADAPTBASES_MISTLETOE"] = str(Path(mistletoe).resolve())
    with tempfile.TemporaryDirectory() as scratch:
        environment["PWD"] = scratch  # rpy2 warns if R has to correct it
        copy = Path(shutil.copy(FOLDER / name, scratch))
        (_render if copy.suffix == ".Rmd" else _run_notebook)(copy, environment)
        if not quick:
            for made in Path(scratch).iterdir():
                if made.is_dir():
                    shutil.copytree(made, FOLDER / made.name, dirs_exist_ok=True)
                elif made.suffix in (".ipynb", ".md"):
                    shutil.copyfile(made, FOLDER / made.name)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="parts of file names, such as 01 or birds (default: all)")
    parser.add_argument("--quick", action="store_true", help="small data and few draws, in a temporary folder")
    options = parser.parse_args(argv)
    parts = [Path(part).name for part in options.names]
    for part in parts:
        if not any(part in name for name in VIGNETTES):
            parser.error(f"No vignette matches {part!r}. They are: {', '.join(VIGNETTES)}.")

    failed = False
    for name in VIGNETTES:
        if parts and not any(part in name for part in parts):
            continue
        if reason := reason_to_skip(name):
            print(f"SKIPPED {name}: {reason}", flush=True)
            continue
        began = time.perf_counter()
        try:
            run(name, options.quick)
        except (CellExecutionError, subprocess.CalledProcessError) as error:
            print(f"FAILED {name}:\n{getattr(error, 'stderr', error)}", flush=True)
            failed = True
        else:
            print(f"ran {name} in {time.perf_counter() - began:.0f} s", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
