import os
import subprocess

import pytest


def pytest_runtest_setup(item):
    from r_bridge import RError, session

    if item.get_closest_marker("r"):
        try:
            session.require("mgcv")
        except RError as error:
            stop = pytest.fail if os.environ.get("ADAPTBASES_REQUIRE_R") == "1" else pytest.skip
            stop(str(error))
    if item.get_closest_marker("spnngp"):
        try:
            session.require("spNNGP")
        except RError as error:
            pytest.skip(str(error))


@pytest.fixture
def rscript(tmp_path):
    """Run R code in a process of its own, in the test's folder, and return what it printed."""

    def run(code):
        (tmp_path / "script.R").write_text(code, encoding="utf-8")
        done = subprocess.run(["Rscript", "script.R"], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
