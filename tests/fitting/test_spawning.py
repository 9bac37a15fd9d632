"""Where processes are not forked, a script needs no main guard."""

import multiprocessing
import subprocess
import sys

import pytest

from adaptbases_pymc._util import parallel

SCRIPT = """
import multiprocessing, sys
multiprocessing.set_start_method({method!r}, force=True)
from adaptbases_pymc._util.parallel import pool
print("started")

class Scale:
    factor = 3

def scaled(shared, number):
    return shared[0].factor * number

# More than a pipe holds, which used to leave the parent writing to a dead worker.
with pool((Scale(), bytes(2**20)), 2) as tasks:
    print(list(tasks.map(scaled, range(4))), sys.modules["__main__"].Scale is Scale)
"""


@pytest.mark.parametrize("method", sorted({"spawn", "forkserver"} & {*multiprocessing.get_all_start_methods()}))
@pytest.mark.parametrize("start", [["analysis.py"], ["-m", "analysis"], ["-"]], ids=["file", "module", "piped"])
def test_a_script_without_a_guard_runs_once(tmp_path, method, start):
    (tmp_path / "analysis.py").write_text(script := SCRIPT.format(method=method))
    run = subprocess.run(
        [sys.executable, *start], input=script, cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert run.stdout.splitlines() == ["started", "[0, 3, 6, 9] True"], run.stderr


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    with parallel.pool(None, 64) as tasks:
        assert tasks.size() == (61 if sys.platform == "win32" else 64)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        with parallel.pool(None, 64) as tasks:
            assert tasks.size() == 61
