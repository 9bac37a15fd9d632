import re

import numba
import pytest

import adaptbases_pymc as ab
from adaptbases_pymc.cli import main
from adaptbases_pymc.running.progress import progress


@pytest.mark.parametrize(("name", "ours"), [("random_seed", "seed="), ("mesh", "coords="), ("n.samples", "draws=")])
def test_a_peers_argument_to_fit_points_to_ours(survey, name, ours):
    with pytest.raises(ab.InputError, match=f"{name}.*{ours}"):
        ab.fit("z ~ 1", survey, coords=("x", "y"), family="poisson", **{name: 1})


def test_a_peers_argument_to_a_method_points_to_ours(counts, new):
    with pytest.raises(ab.InputError, match=r"newdata.*fit.predict\(new\)"):
        counts.predict(newdata=new)
    with pytest.raises(TypeError, match="Use seed="):
        counts.draws(new, random_seed=1)


def test_a_peers_flag_points_to_ours(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["predict", "fit.nc", "--out", "map.csv", "--random-seed=1", "--newdata", "grid.csv"])
    assert re.search(r"Use --seed\.\n--newdata: Name the file", capsys.readouterr().err)


@pytest.mark.parametrize("terminal", ["0", "1"])
def test_progress_never_goes_back(capsys, monkeypatch, terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setenv("FORCE_COLOR", "1" * int(terminal))
    with progress(True, 100, 1000) as show:
        for done in range(10, 400, 10):
            show(done)
    said = capsys.readouterr().err
    shares = list(map(int, re.findall(r"(\d+)(?:%| of 100 )", said)))
    assert shares == sorted(shares) and shares[-1] == 100
    assert set(re.findall(r"limit ([\d,]+)", said)) == {"1,000"}


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    def double(x):
        return 2 * x

    double.__module__ = "adaptbases_pymc.sampler.blocks"
    kernel = numba.njit(double)
    for expected in (1, 0):
        with progress(True, 1, 1):
            kernel(1), kernel(1.5)
        assert capsys.readouterr().err.count("Compiling") == expected


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({"spatial": "off"}, "levels=0 and regions=0"),
        ({"time_varying": "~ 1"}, "time_intercept="),
        ({"dispformula": "~ gear"}, "one dispersion"),
        ({"formula": ["z ~ 1", "z ~ x1"]}, "presence="),
    ],
)
def test_sdmtmbs_spellings_point_to_ours(survey, theirs, ours):
    with pytest.raises(ab.InputError, match=ours):
        ab.fit(**{"formula": "z ~ 1", "data": survey, "coords": ("x", "y"), "family": "delta_gamma"} | theirs)
