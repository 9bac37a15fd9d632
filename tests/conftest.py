import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# Before NumPy loads, and for every process that a test starts. The cores are shared out by file, not by thread, and
# without bytecode each process would take ten seconds longer to start.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MPLBACKEND="Agg")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

ROOT = Path(__file__).parents[1]
# A file is one worker's job, so the longest start first, and the workers finish together.
LONGEST = ("test_r_cmd_check.py", "test_docs.py", "test_vignettes.py", "test_calibration.py", "test_own_model.py")

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    if hasattr(config, "workerinput"):
        items.sort(key=lambda item: LONGEST.index(item.path.name) if item.path.name in LONGEST else len(LONGEST))


def pytest_collection_finish():
    # PyMC and Numba are loaded by now, and every full collection would otherwise walk their objects again.
    gc.freeze()


@pytest.fixture(scope="session")
def r_library(tmp_path_factory):
    """The environment in which Rscript finds the R package, and this Python."""
    if not shutil.which("R"):
        (pytest.fail if os.environ.get("ADAPTBASES_REQUIRE_R") == "1" else pytest.skip)("R is not installed")
    folder = tmp_path_factory.mktemp("r-library")
    command = ["R", "CMD", "INSTALL", f"--library={folder}", str(ROOT / "r_bridge" / "adaptbases")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return {"R_LIBS": str(folder), "RETICULATE_PYTHON": sys.executable}


@pytest.fixture(scope="session")
def data_dir():
    folder = Path(os.environ.get("ADAPTBASES_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no real data at {folder}; set ADAPTBASES_DATA")
    return folder.resolve()
