import os
import shutil
import subprocess

import pytest

NEEDED = ("reticulate", "testthat", "posterior", "ps", "sf", "tibble", "generics", "ggplot2", "loo", "terra", "stars")


@pytest.fixture(scope="session")
def r_installed() -> None:
    stop = pytest.fail if os.environ.get("ADAPTBASES_REQUIRE_R") == "1" else pytest.skip
    if not shutil.which("Rscript"):
        stop("R is not installed: apt-get install r-base-core")
    code = "cat(setdiff(commandArgs(TRUE), .packages(all.available = TRUE)))"
    found = subprocess.run(["Rscript", "-e", code, *NEEDED], capture_output=True, text=True, check=True)
    if absent := found.stdout.split():
        stop(f"R packages are missing: apt-get install {' '.join(f'r-cran-{name}' for name in absent)}")
