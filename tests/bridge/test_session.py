import os
import subprocess
import sys

import numpy as np
import pytest

import r_bridge
from r_bridge import session

CALL = """
import r_bridge
try:
    r_bridge.read_r("iris", package="datasets")
except r_bridge.RError as error:
    print(error)
"""


def python(code, **environment):
    done = subprocess.run([sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_without_rpy2_csv_loaders_work_and_r_calls_give_the_install_command(tmp_path):
    path = tmp_path / "hemlock.csv"
    path.write_text("TSCA,lat,long,MIN,MAX,SUP,WIP,AET,DEF\n1,2,3,4,5,6,7,8,9\n")
    printed = python(f"import sys; sys.modules['rpy2'] = None{CALL}print(r_bridge.load_hemlock({str(path)!r}).shape)")
    assert 'pip install "rpy2>=3.5.17,<3.6"' in printed
    assert printed.endswith("(1, 9)\n")


@pytest.mark.r
def test_without_r_the_error_gives_the_install_command(tmp_path):
    printed = python(CALL, R_HOME=str(tmp_path))
    assert "R was not found" in printed
    assert "apt-get install r-base" in printed


@pytest.mark.r
@pytest.mark.parametrize("before", [None, "/opt/mine"])
def test_starting_r_leaves_the_library_path_of_later_workers_alone(before, monkeypatch):
    monkeypatch.delenv("LD_LIBRARY_PATH", raising=False)
    printed = python(
        f"{CALL}import os; os.system('echo $LD_LIBRARY_PATH')", **{"LD_LIBRARY_PATH": before} if before else {}
    )
    assert printed.strip() == (before or "")


@pytest.mark.r
def test_a_missing_r_package_gives_the_install_command():
    with pytest.raises(r_bridge.RError, match=r'install\.packages\("notInstalled"'):
        r_bridge.read_r("anything", package="notInstalled")


@pytest.mark.r
@pytest.mark.filterwarnings("ignore:R warned")
def test_an_r_error_carries_r_s_message_and_leaves_r_usable(tmp_path):
    (tmp_path / "broken.rds").write_text("not an R file")
    with pytest.raises(r_bridge.RError, match="unknown input format"):
        r_bridge.read_r(tmp_path / "broken.rds")
    assert r_bridge.read_r("iris", package="datasets").shape == (150, 5)


@pytest.mark.r
def test_a_seeded_call_leaves_the_user_s_r_stream_alone():
    from rpy2.rinterface import evalr

    expected = np.array(evalr("set.seed(3); runif(2)"))
    evalr("set.seed(3)")
    session.call("session", "is_installed", seed=9, package="base")
    np.testing.assert_array_equal(evalr("runif(2)"), expected)
