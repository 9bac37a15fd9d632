"""What a grid holds is stated on maps, files and totals, and a total over held effort warns."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from matplotlib.figure import Figure

import adaptbases_pymc as ab
from adaptbases_pymc.cli import main

RELEASED = Path(__file__).parents[1] / "fixtures" / "released"
SAVED = str(RELEASED / "poisson.nc")


@pytest.fixture(scope="module")
def fit():
    """z ~ scale(x1) + gear, with the offset log(hooks)."""
    return ab.load(SAVED)


@pytest.fixture(scope="module")
def median(fit):
    return int(fit.data["hooks"].quantile(0.5, interpolation="lower"))


def quiet_total(fit, cells):
    return fit.total(cells, area="cell_area")[["mean", "sd", "lower", "upper"]]


def through_a_file(cells, path):
    cells.to_parquet(path) if path.suffix == ".parquet" else cells.to_csv(path)
    return path


@pytest.mark.parametrize(
    "change",
    [
        lambda cells, folder: cells,
        lambda cells, folder: cells[cells["x"] > 2].copy().assign(east=True, x1=lambda part: part["y"] / 10),
        lambda cells, folder: cells.drop(columns="cell_area"),
        lambda cells, folder: cells.merge(pd.DataFrame({"gear": ["line", "net"], "price": [1, 2]})),
        lambda cells, folder: pd.concat([cells.assign(gear="line"), cells.assign(gear="net")]),
        lambda cells, folder: cells.astype({"hooks": float}).to_dict("list"),
        lambda cells, folder: through_a_file(cells, folder / "cells.csv"),
        lambda cells, folder: through_a_file(cells, folder / "cells.parquet"),
    ],
    ids=["as made", "filtered", "no areas", "merged", "stacked", "dict", "csv", "parquet"],
)
@pytest.mark.filterwarnings("ignore:.* rows repeat a cell:adaptbases_pymc.DataWarning")
def test_a_total_over_held_effort_warns(fit, median, tmp_path, change):
    with pytest.warns(ab.DataWarning, match=rf"'hooks' at its median, {median},.*grid\(hooks=1\)") as caught:
        fit.total(change(fit.grid(8, x1=0), tmp_path), area=2)
    assert caught[0].filename == __file__


def test_the_advice_gives_the_rate_and_a_chosen_effort_is_not_warned_of(fit, median):
    rate, chosen = quiet_total(fit, fit.grid(8, hooks=1)), quiet_total(fit, fit.grid(8, hooks=median))
    np.testing.assert_allclose(chosen, median * rate)
    np.testing.assert_allclose(quiet_total(fit, fit.grid(8).assign(hooks=20)), 20 * rate)
    assert "hooks = 1" in rate.attrs["held"]
    quiet_total(fit, fit.data.assign(cell_area=1))


def test_a_fit_without_effort_is_not_warned_of():
    binomial = ab.load(RELEASED / "binomial.nc")
    assert quiet_total(binomial, binomial.grid(8, x1=0.25)).attrs["held"] == "x1 = 0.25"


def test_effort_that_is_a_log_already_is_set_to_zero(fit, fit_quickly):
    data = fit.data.assign(**{"log hooks": np.log(fit.data["hooks"])})
    logged = fit_quickly("z ~ 1", data, "poisson", offset="log hooks", regions=0, levels=0, draws=4, tune=2)
    with pytest.warns(ab.DataWarning, match=r"grid\(\*\*\{'log hooks': 0\}\)"):
        logged.total(logged.grid(8))


@pytest.mark.parametrize(("kind", "options"), [("mean", {}), ("sd", {}), ("exceedance", {"threshold": 1})])
def test_a_map_states_what_is_held(fit, median, kind, options):
    cells = fit.grid(8, gear="net").assign(x1=lambda part: part["y"] / 10)
    ax = fit.plot(kind, cells, ax=Figure(layout="compressed").subplots(), **options)
    (caption,) = ax.texts
    assert caption.get_text() == f"Held at gear = net, hooks = {median}"
    ax.figure.draw_without_rendering()
    assert 0 <= caption.get_window_extent().y0 < caption.get_window_extent().y1 < ax.xaxis.label.get_window_extent().y0


def test_a_map_of_varying_rows_states_nothing(fit):
    assert not fit.plot("mean", fit.data, ax=Figure().subplots()).texts


def test_files_state_what_is_held(fit, median, tmp_path):
    for name in ("map.tif", "map.nc"):
        fit.export(tmp_path / name, fit.grid(8, x1=0.125, gear="net"))
    with rasterio.open(tmp_path / "map.tif") as raster, xr.open_dataset(tmp_path / "map.nc") as dataset:
        assert raster.tags()["held"] == dataset.attrs["held"] == f"x1 = 0.125, gear = net, hooks = {median}"


def test_the_shell_states_and_warns(median, tmp_path, capsys):
    cells = str(tmp_path / "cells.csv")
    assert main(["predict", SAVED, "--size", "8", "--out", cells]) == 0
    for source in (["--size", "8"], [cells]):
        command = ["total", SAVED, *source, "--area", "cell_area", "--quiet"]
        assert main(command) == 0
        assert "--set hooks=1" in capsys.readouterr().err
        assert main([*command, "--set", f"hooks={median}"]) == 0
        told = capsys.readouterr().err
        assert "warning" not in told and f"hooks = {median}" in told
