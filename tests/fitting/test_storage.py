import shutil
from pathlib import Path

import h5py
import pandas as pd
import pytest
import xarray as xr

import adaptbases_pymc as ab
from adaptbases_pymc.model import storage

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture
def saved(tmp_path):
    return Path(shutil.copy(FIXTURES / "fit-v1.nc", tmp_path))


@pytest.mark.parametrize(
    "model",
    [
        {},
        {"preset": "paper", "coefficients": "regional", "fewest_region_rows": 30},
        {"regions": 0, "levels": 0},
        {"formula": "z ~ 0", "regions": "gear", "family": "gaussian"},
    ],
    ids=["default", "regional", "no field", "no coefficients"],
)
def test_round_trip(short_fit, catches, tmp_path, model):
    fit = short_fit(tune=3, draws=5, **model)
    fit.save(tmp_path / "fit.nc")
    loaded = ab.load(tmp_path / "fit.nc")
    new = catches.assign(x=catches["x"][::-1].to_numpy())
    pd.testing.assert_frame_equal(loaded.predict(new), fit.predict(new), check_exact=True)
    pd.testing.assert_frame_equal(loaded.predict(), fit.predict())
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    xr.testing.assert_equal(loaded.draws(new, "response"), fit.draws(new, "response"))
    loaded.save(tmp_path / "fit.nc")
    assert [path.name for path in tmp_path.iterdir()] == ["fit.nc"]
    pd.testing.assert_frame_equal(ab.load(tmp_path / "fit.nc").summary(), fit.summary())


def test_a_file_of_the_first_format_predicts_as_it_did(saved):
    expected = pd.read_csv(FIXTURES / "fit-v1-predictions.csv")
    found = ab.load(saved).predict(expected)
    pd.testing.assert_frame_equal(found, expected[found.columns], rtol=1e-7)


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.99])
def test_truncated_file(saved, share):
    saved.write_bytes(saved.read_bytes()[: int(share * saved.stat().st_size)])
    with pytest.raises(ValueError, match="truncated"):
        ab.load(saved)


def test_foreign_files(tmp_path):
    (tmp_path / "table.nc").write_text("x,y\n1,2\n")
    xr.Dataset({"depth": ("x", [1.0])}).to_netcdf(tmp_path / "grid.nc", engine="h5netcdf")
    for name, message in (("table.nc", "not a saved fit"), ("grid.nc", "not a saved fit"), ("no.nc", "no file")):
        with pytest.raises(ValueError, match=message):
            ab.load(tmp_path / name)


def test_newer_file(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match="upgrade"):
        ab.load(saved)


@pytest.mark.parametrize("name", ["posterior/beta", "training_data/column_1"])
def test_changed_numbers(saved, name):
    with h5py.File(saved, "r+") as file:
        file[name][0] += 1
    with pytest.raises(ValueError, match="checksum"):
        ab.load(saved)


def _edit_design(path, old, new):
    with h5py.File(path, "r+") as file:
        design = file.attrs["design"]
        design = design.decode() if isinstance(design, bytes) else design
        assert old in design
        file.attrs["design"] = design.replace(old, new)


def test_changed_design(saved):
    _edit_design(saved, "log(hooks)", "exp(hooks)")
    with pytest.raises(ValueError, match="checksum"):
        ab.load(saved)


@pytest.mark.parametrize("replaced", ["scale(x1)", "log(hooks)"])
def test_code_in_a_file_is_not_run(saved, monkeypatch, replaced):
    monkeypatch.chdir(saved.parent)
    _edit_design(saved, replaced, "log(open('ran', 'w').write('1') + hooks)")
    # Anyone can mend the checksum, so it is no guard against a hostile file.
    with xr.open_datatree(saved, engine="h5netcdf") as tree:
        checksum = storage._checksum(tree.attrs, {name: tree[name].to_dataset() for name in tree.children})
    with h5py.File(saved, "r+") as file:
        file.attrs["checksum"] = checksum
    with pytest.raises(ValueError) as refusal:
        ab.load(saved).predict()
    assert "checksum" not in str(refusal.value)
    assert not Path("ran").exists()
