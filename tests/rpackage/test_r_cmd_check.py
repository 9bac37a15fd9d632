"""The R package passes R's own check, which runs its examples and its testthat tests."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.r

PACKAGE = Path(__file__).parents[2] / "r_bridge" / "adaptbases"


def r_cmd(folder: Path, *arguments: str) -> None:
    # With no repository, the check does not go online to look for circular dependencies.
    (folder / "repository/src/contrib").mkdir(parents=True, exist_ok=True)
    (folder / "repository/src/contrib/PACKAGES").touch()
    (folder / "profile.R").write_text(f'options(repos = c(CRAN = "{(folder / "repository").as_uri()}"))\n')
    settings = {"RETICULATE_PYTHON": sys.executable, "R_PROFILE_USER": str(folder / "profile.R")}
    environment = os.environ | settings | {"LANGUAGE": "en", "_R_CHECK_TESTS_NLINES_": "0"}
    done = subprocess.run(
        ["R", "CMD", *arguments], cwd=folder, env=environment, capture_output=True, text=True, timeout=1800
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.fixture(scope="module")
def checked(r_installed: None, tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("r-check")
    r_cmd(folder, "build", str(PACKAGE))
    (archive,) = folder.glob("adaptbases_*.tar.gz")
    r_cmd(folder, "check", "--no-manual", archive.name)
    return folder / "adaptbases.Rcheck"


# One test, so that pytest-xdist cannot run the check once in each worker.
def test_check_is_clean_and_runs_every_test_and_example(checked: Path) -> None:
    log = (checked / "00check.log").read_text(encoding="utf-8")
    assert re.search(r"^Status: (OK|\d+ NOTEs?)$", log, re.MULTILINE), log

    tests = (checked / "tests" / "testthat.Rout").read_text(encoding="utf-8")
    assert re.search(r"\[ FAIL 0 \| WARN 0 \| SKIP 0 \| PASS [1-9]\d+ \]", tests), tests

    # The examples do nothing without Python, so look for what a fit prints.
    assert "credible intervals:" in (checked / "adaptbases-Ex.Rout").read_text(encoding="utf-8")
