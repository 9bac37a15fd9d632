import inspect
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import rasterio

import adaptbases_pymc as ab
from adaptbases_pymc.cli import flags, main
from adaptbases_pymc.families import FAMILIES
from adaptbases_pymc.field.settings import PRESETS
from adaptbases_pymc.running import run_length
from adaptbases_pymc.workflow.plots.plot import KINDS

MODEL = "survey.csv --formula 'z ~ x1 + C(year)' --coords x y --family bernoulli"
SHORT = "--draws 20 --tune 20 --chains 1 --cores 1 --seed 1"
ARGUMENTS = {
    "coords": ("x", "y"),
    "family": "bernoulli",
    "draws": 20,
    "tune": 20,
    "chains": 1,
    "cores": 1,
    "seed": 1,
}

pytestmark = pytest.mark.filterwarnings("ignore::adaptbases_pymc.errors.ConvergenceWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    data = ab.simulate(n=300, seed=1).assign(year=2020 + np.arange(300) % 2)
    data.to_csv(folder / "survey.csv", index=False)
    ab.fit("z ~ x1 + C(year)", folder / "survey.csv", progressbar=False, **ARGUMENTS).save(folder / "fit.nc")
    return folder


@pytest.fixture
def run(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def run(command, code=0):
        found = main(shlex.split(command))
        printed = capsys.readouterr()
        assert found == code, printed.err
        return printed

    return run


def test_help_imports_nothing_slow():
    command = [sys.executable, "-X", "importtime", "-m", "adaptbases_pymc.cli", "fit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(
        name in " ".join(done.stdout.split())
        for name in ["adaptbases families", "--edge-width", "--level-basis", "--no-bend", *PRESETS, "exit codes"]
    )
    assert "numpy" not in done.stderr


def test_help_and_flags_keep_up_with_the_library(capsys):
    offered = {*flags.MODEL, *flags.SOURCES, *flags.FIELD, *flags.RUN}
    wanted = set(inspect.signature(ab.fit).parameters)
    assert wanted - {"data", "options", "progressbar"} == offered
    for command in ("demo", "predict", "total", "check", "cv", "compare", "plot"):
        with pytest.raises(SystemExit, match="0"):
            main([command, "--help"])
    printed = capsys.readouterr().out
    assert all(kind in printed for kind in KINDS)


def test_fit_equals_the_python_call(run):
    data = ab.read_table("survey.csv")
    data.rename(columns={"x1": "глубина"}).to_csv("other.csv", sep=";", decimal=",", encoding="cp1251", index=False)
    printed = run(
        f"fit other.csv --formula 'z ~ глубина' --coords x y --family bernoulli {SHORT} --regions 3 "
        "--no-roughness --prior 'local_scale=HalfNormal(2)' --encoding cp1251 --decimal , "
        "--checkpoint steps --out other.nc"
    )
    model = {"regions": 3, "roughness": False, "priors": {"local_scale": "HalfNormal(2)"}}
    expected = ab.fit("z ~ x1", data, progressbar=False, **model, **ARGUMENTS).summary()
    np.testing.assert_allclose(ab.load("other.nc").summary(), expected, rtol=1e-4)
    assert "глубина" in printed.out and "warning" not in printed.out
    assert "\nwarning: The chains have not converged" in printed.err
    assert ".py" not in printed.err and "\x1b" not in printed.err


def test_families_come_from_the_registry(run):
    lines = dict(line.split(maxsplit=1) for line in run("families").out.splitlines())
    assert list(lines) == list(FAMILIES) and lines["binomial"] == "logit, probit, cloglog"


def test_two_parts_with_a_link_and_a_group(run):
    rng, data = np.random.default_rng(1), pd.read_csv("survey.csv")
    data = data.assign(weight=data["z"] * rng.gamma(3, size=300), boat=rng.choice(list("abcd"), 300))
    data.to_csv("tows.csv", index=False)
    data.drop(columns="boat").to_csv("cells.csv", index=False)
    printed = run(
        "fit tows.csv --formula 'weight ~ (1 | boat)' --coords x y --family delta_gamma --link cloglog "
        f"--presence '~ x2' --regions 2 --levels 2 --edge-width 0.2 --level-basis bisquare --no-bend "
        f"{SHORT} --out tows.nc"
    )
    fit = ab.load("tows.nc")
    given = {"link": "cloglog", "presence": "~ x2", "edge_width": 0.2, "level_basis": "bisquare", "bend": False}
    assert given.items() <= fit.design.spec.to_plain().items()
    assert "x2" in printed.out and "sd(1 | boat)" in printed.out.partition("Parameters:")[2]

    run("summary tows.nc --level 0.8 --out summary.csv")
    written = pd.read_csv("summary.csv", index_col=["kind", "name"])
    pd.testing.assert_frame_equal(written.loc["parameter"], fit.parameters(0.8), check_names=False)
    run("effects tows.nc boat --out boats.csv")
    pd.testing.assert_frame_equal(pd.read_csv("boats.csv", index_col="boat"), fit.effects("boat"))
    run("predict tows.nc cells.csv --no-groups --out plain.csv")
    np.testing.assert_allclose(pd.read_csv("plain.csv")["mean"], fit.predict(data, groups=False)["mean"])


def test_predict_writes_the_inputs_and_the_predictions(run):
    assert run("predict fit.nc survey.csv --set year=2021 --threshold 0.5 --level 0.8 --out p.csv --quiet") == ("", "")
    fit, new, found = ab.load("fit.nc"), pd.read_csv("survey.csv").assign(year=2021), pd.read_csv("p.csv")
    expected = fit.predict(new, level=0.8).assign(exceedance=fit.exceedance(new, 0.5), x=new["x"])
    pd.testing.assert_frame_equal(found[list(expected)], expected)
    np.testing.assert_allclose(found["mean_input"], new["mean"])


def test_predict_writes_a_raster_of_the_default_grid(run):
    run("predict fit.nc --size 20 --set x1=0.1 --crs EPSG:32609 --out map.tif")
    fit = ab.load("fit.nc")
    with rasterio.open("map.tif") as raster:
        assert raster.crs.to_epsg() == 32609
        assert np.nanmean(raster.read(1)) == pytest.approx(fit.predict(fit.grid(20, x1=0.1))["mean"].mean(), 1e-5)


def test_total(run):
    assert "2021" in run("total fit.nc survey.csv --by year --area 4 --out total.csv").out
    expected = ab.load("fit.nc").total("survey.csv", by="year", area=4)
    pd.testing.assert_frame_equal(pd.read_csv("total.csv", index_col="year"), expected)


def test_check_sets_the_exit_code(run):
    assert "FAIL  convergence" in run("check fit.nc --out checks.csv", 3).out
    assert not pd.read_csv("checks.csv")["passed"].all()


def test_cv(run):
    printed = run(f"cv {MODEL} {SHORT} --folds 2 --blocks --out cv.csv")
    found = pd.read_csv("cv.csv")
    assert found["observed"].equals(found["z"].astype(float))
    assert f"log_score {found['log_score'].mean():.4g}" in printed.out
    assert "Finished fit 2 of 2." in printed.err


def test_compare(run):
    run(f"compare {MODEL} {SHORT} --methods bisquare paper --folds 2 --quiet --out compare.csv")
    table = pd.read_csv("compare.csv", index_col="method")
    expected = ab.cross_validate("z ~ x1 + C(year)", "survey.csv", folds=2, preset="bisquare", **ARGUMENTS)
    assert table.index.tolist() == ["bisquare", "paper"]
    assert table.loc["bisquare", "auc"] == pytest.approx(expected.scores["auc"])


def test_plot(run, folder):
    run("plot fit.nc --kind effect --covariate year --out effect.pdf")
    assert (folder / "effect.pdf").read_bytes().startswith(b"%PDF")


def test_demo(run, folder):
    assert "AUC" in run("demo --rows 200 --cores 1 --draws 30 --tune 30").out
    assert (folder / "adaptbases-demo.png").read_bytes().startswith(b"\x89PNG")


def test_a_run_that_sets_its_own_length_is_not_taken_for_an_interrupted_one(run, monkeypatch):
    monkeypatch.setattr(run_length, "_FIRST_DRAWS", 20)
    monkeypatch.setattr(run_length, "_MOST_ITERATIONS", (40, 40))
    quick = f"{MODEL} --preset bisquare --tune 20 --cores 1 --seed 1"
    run(f"fit {quick} --out grown.nc")
    assert ab.load("grown.nc").idata.posterior.sizes["draw"] == 40
    assert "log_score" in run(f"cv {quick} --folds 2").out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        # A fit of this length would never end, so these are refused before it.
        (f"fit {MODEL} --tune 100000000 --out nowhere/fit.nc", "does not exist"),
        (f"fit {MODEL} --tune 100000000 --out survey.csv", "overwrite"),
        (f"cv {MODEL} --tune 100000000 --out cv.doc", ".parquet"),
        (f"fit {MODEL} --family gama --out x.nc", "'poisson'"),
        (f"fit {MODEL} --coords x north --out x.nc", "north"),
        (f"fit {MODEL} --prior slope=Normal --out x.nc", "local_scale"),
        (f"compare {MODEL} --methods inla", "mgcv"),
        (f"fit {MODEL} --link log --out x.nc", "'cloglog'"),
        (f"fit {MODEL} --presence '~ x1' --out x.nc", "delta_gamma"),
        ("effects fit.nc boat --out x.csv", "no groups or smooths"),
        ("check absent.nc", "no file"),
        ("check survey.csv", "not a saved fit"),
        ("predict fit.nc absent.csv --out x.csv", "absent.csv"),
        ("predict fit.nc --set year=1999 --out x.csv", "1999"),
        ("predict fit.nc --set x1=deep --out x.csv", "numbers"),
        ("predict fit.nc survey.csv --out x.tif", "regular grid"),
        ("total fit.nc", "cell_area"),
        ("plot fit.nc --kind exceedance --out x.png", "threshold"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_file(run, folder, command, message):
    before = set(folder.iterdir())
    printed = run(command, 2)
    last = printed.err.splitlines()[-1]
    assert last.startswith("error: ") and message in last and not printed.out
    assert set(folder.iterdir()) == before
