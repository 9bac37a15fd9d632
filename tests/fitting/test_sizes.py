"""A request that no machine could hold is refused before any work."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import adaptbases_pymc as ab
from adaptbases_pymc.cli import main

RELEASED = Path(__file__).parents[1] / "fixtures" / "released"
MODEL = {"coords": ("x", "y"), "family": "poisson", "cores": 1, "progressbar": False}


@pytest.mark.parametrize("call", [ab.fit, ab.cross_validate])
@pytest.mark.parametrize(
    ("run", "message"),
    [
        ({"draws": 10**12}, "draws must be from"),
        ({"draws": 10**400}, "draws must be from"),
        ({"tune": 10**12}, "tune must be from"),
        ({"sweeps": 10**12}, "sweeps must be from"),
        ({"chains": 10**8}, "fewer draws or chains"),
        ({"draws": 10**6, "chains": 10**5}, "fewer draws or chains"),
    ],
)
def test_a_huge_run(catches, tmp_path, call, run, message):
    with pytest.raises(ab.InputError, match=message):
        call("z ~ x1", catches, seed=1, checkpoint=tmp_path / "run", **MODEL, **run)
    assert not list(tmp_path.iterdir())


def test_the_size_of_the_model_counts(catches):
    """100 million draws of a plain regression fit in a few GiB; with a field they take terabytes."""
    with pytest.raises(ab.InputError, match=r"100,000,000 draws in each of 1 chains .* \d,\d{3}\.\d GiB"):
        ab.fit("z ~ x1", catches, draws=10**8, chains=1, levels=6, **MODEL)


@pytest.mark.parametrize(
    "command",
    [
        "fit {data} {model} --draws 1000000000 --out {folder}/fit.nc",
        "fit {data} {model} --chains 100000000 --out {folder}/fit.nc",
        "cv {data} {model} --draws 99999999999999999999",
        "predict {fit} --size 1000000 --out {folder}/map.tif",
        "demo --rows 100000000000 --out {folder}/demo.png",
    ],
)
def test_the_shell_exits_with_2(catches, tmp_path, capsys, command):
    catches.to_csv(data := tmp_path / "data.csv", index=False)
    places = {"data": data, "folder": tmp_path, "fit": RELEASED / "poisson.nc"}
    words = command.replace("{model}", "--formula z~x1 --coords x y --family poisson").split()
    assert main([word.format(**places) for word in words]) == 2
    told = capsys.readouterr().err
    assert "must be from" in told or "would need" in told


def test_a_limit_on_the_process_counts():
    resource, psutil = pytest.importorskip("resource"), pytest.importorskip("psutil")
    before, limit = resource.getrlimit(resource.RLIMIT_AS), psutil.Process().memory_info().vms + 2**28
    resource.setrlimit(resource.RLIMIT_AS, (limit, before[1]))
    try:
        with pytest.raises(ab.InputError, match="Simulating"):
            ab.simulate(n=limit // 100)
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def test_too_many_draws_times_rows():
    idata = ab.load(RELEASED / "poisson.nc").idata
    # Repeats of one draw that take no memory.
    posterior = idata["posterior"].isel(chain=0, draw=0, drop=True)
    posterior = getattr(posterior, "dataset", posterior).expand_dims(chain=1, draw=10**6)
    groups = SimpleNamespace(posterior=posterior, constant_data=idata["constant_data"])
    with pytest.raises(ab.InputError, match="a part of the rows"):
        ab.predict_field(groups, "field", np.zeros((10**6, 2)))
