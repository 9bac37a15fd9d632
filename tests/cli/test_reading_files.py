"""How the shell reads a table, and shows what it read."""

import gzip
import io
import sys

import pytest

import adaptbases_pymc as ab
from adaptbases_pymc.cli import main
from adaptbases_pymc.inputs.data import size_limits

TEXT = "глубина;n;day\n-3,4e38;-9;4 May 2020\n1,5;2;5 May 2020\n2,5;3;6 May 2020\n"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(TEXT, encoding="utf-8")


def lines(printed):
    return [" ".join(line.split()) for line in printed.splitlines()]


def test_read_shows_the_rows_the_separator_and_the_types(capsys):
    assert main(["read", "~/t.csv"]) == 0
    printed = capsys.readouterr()
    assert {"rows 3", "separator semicolon", "decimal ,", "n integer 0 -9 to 3"} <= set(lines(printed.out))
    assert "date as text" in printed.out
    assert "warning: Column 'n' has -9 in row 0" in printed.err


@pytest.mark.parametrize("codes", [["-3.4e38", "n=-9"], ["-9,-3.4e38"], ["-9", "--na-values", "-3.4e+38"]])
def test_codes_are_declared_by_a_flag(capsys, codes):
    assert main(["read", "t.csv", "--na-values", *codes]) == 0
    printed = capsys.readouterr()
    assert {"глубина number 1 1.5 to 2.5", "n number 1 2 to 3"} <= set(lines(printed.out))
    assert not printed.err


@pytest.mark.parametrize("codes", [["-9", "t.csv"], ["-99,9"], ["n="]])
def test_a_doubtful_code_is_refused(codes):
    with pytest.raises(SystemExit, match="2"):
        main(["predict", "fit.nc", "--out", "p.csv", "--na-values", *codes])


@pytest.mark.filterwarnings("ignore::adaptbases_pymc.errors.ConvergenceWarning")
def test_a_saved_fit_remembers_its_codes(capsys):
    data = ab.simulate(n=100, seed=1)
    data.assign(x1=data.x1.where(data.index > 1, -7)).to_csv("survey.csv", index=False)
    model = "--formula z~x1 --coords x y --family bernoulli --draws 10 --tune 10 --chains 1 --cores 1 --quiet"
    assert main(f"fit survey.csv {model} --na-values x1=-7 --missing drop --out fit.nc".split()) == 0
    assert "Dropped 2 of 100" in capsys.readouterr().err
    assert main(["predict", "~/fit.nc", "~/survey.csv", "--out", "p.csv"]) == 2
    assert "'x1' has missing values in 2 rows (0, 1)" in capsys.readouterr().err


def test_a_cp1252_console_gets_escapes(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), encoding="cp1252"))
    assert main(["read", "t.csv"]) == 0
    assert "глубина".encode("ascii", "backslashreplace") in written.getvalue()


def test_a_file_that_unpacks_past_the_limit_is_a_mistake(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 1000)
    (tmp_path / "big.gz").write_bytes(gzip.compress(TEXT.encode() * 100))
    assert main(["read", "big.gz"]) == 2
    assert "once unpacked" in capsys.readouterr().err
