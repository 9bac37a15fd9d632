"""The vignettes run in their short forms, and their stored output is fit to publish."""

import os
import re
import shutil

import nbformat
import pytest

from vignettes import run

NOTEBOOKS = [name for name in run.VIGNETTES if name.endswith(".ipynb")]


@pytest.mark.parametrize("name", [*NOTEBOOKS, pytest.param("05-from-r.Rmd", marks=pytest.mark.r)])
def test_the_short_form_runs_and_leaves_the_stored_output(name):
    if reason := run.reason_to_skip(name):
        required = os.environ.get("ADAPTBASES_REQUIRE_R") == "1" and "not installed" in reason
        (pytest.fail if required else pytest.skip)(reason)
    stored = {path: path.read_bytes() for path in run.FOLDER.glob("0*.*")}
    assert run.main(["--quick", name]) == 0
    assert stored == {path: path.read_bytes() for path in run.FOLDER.glob("0*.*")}


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_stored_output_is_whole_small_and_quiet(name):
    path = run.FOLDER / name
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    outputs = [output for cell in cells for output in cell.outputs]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert path.stat().st_size < 600_000
    for output in outputs:
        assert output.output_type != "error" and output.get("name") != "stderr", output
        assert not re.search(r"/(home|Users|tmp)/|site-packages", output.get("text", ""))


def test_every_vignette_is_listed():
    assert set(run.VIGNETTES) == {path.name for path in run.FOLDER.iterdir() if path.suffix in (".ipynb", ".Rmd")}


def test_missing_data_and_missing_r_are_visible_skips(tmp_path, monkeypatch, capsys):
    (tmp_path / "loaloa.csv").touch()
    monkeypatch.setenv("ADAPTBASES_DATA", str(tmp_path))
    monkeypatch.setattr(shutil, "which", lambda _: None)
    assert run.main(["birds", "05"]) == 0
    birds, from_r = capsys.readouterr().out.splitlines()
    assert birds.startswith("SKIPPED 04-birds.ipynb") and "ADAPTBASES_DATA" in birds
    assert from_r == "SKIPPED 05-from-r.Rmd: R is not installed."


def test_a_failure_is_reported_and_keeps_the_stored_file(tmp_path, monkeypatch, capsys):
    path = tmp_path / NOTEBOOKS[0]
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1 / 0")]), path)
    before = path.read_bytes()
    monkeypatch.setattr(run, "FOLDER", tmp_path)
    assert run.main(["01"]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().out
    assert path.read_bytes() == before
