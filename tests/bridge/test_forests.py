import numpy as np
import pandas as pd
import pytest

from adaptbases_pymc.errors import DataWarning, InputError
from r_bridge import load_hemlock, load_mistletoe


def test_hemlock_from_csv(data_dir):
    stands = load_hemlock(data_dir / "mi_tsca.csv.gz")
    assert (len(stands), stands["TSCA"].sum()) == (17_743, 1254)
    with pytest.raises(InputError, match="need the columns TSCA"):
        load_hemlock(data_dir / "pcod.csv")


@pytest.mark.r
def test_hemlock_from_an_r_file(data_dir):
    expected = load_hemlock(data_dir / "mi_tsca.csv.gz")
    np.testing.assert_allclose(load_hemlock(data_dir / "MI_TSCA.rda")[expected.columns], expected, rtol=1e-9)


@pytest.mark.r
@pytest.mark.spnngp
def test_hemlock_from_the_package():
    assert load_hemlock()["TSCA"].sum() == 1254


def stands(n):
    """Random numbers in the layout of the mistletoe data."""
    rng = np.random.default_rng(0)
    names = [
        "csize",
        "cdense",
        "usize",
        "udense",
        "phys",
        "mortal",
        "si",
        "age",
        "ba",
        "dbh",
        "height",
        "volume",
        "dense",
        "x",
        "y",
    ]
    table = pd.DataFrame(rng.integers(100, size=(n, len(names))), columns=names)
    return table.assign(**{"infected.mndnr": rng.integers(2, size=n), "infected.USU": np.nan})


def test_mistletoe_has_the_paper_s_covariates_and_split(tmp_path):
    source = stands(25_431)
    source.to_csv(tmp_path / "m.csv", index=False)
    train, test = load_mistletoe(tmp_path / "m.csv")
    assert (len(train), len(test)) == (12_931, 12_500)
    assert list(train) == ["infected", "age", "ba", "height", "volume", "x", "y"]
    expected = source.rename(columns={"infected.mndnr": "infected"})[list(train)]
    pd.testing.assert_frame_equal(pd.concat([train, test]).sort_index(), expected)
    assert load_mistletoe(tmp_path / "m.csv")[0].equals(train)
    assert not load_mistletoe(tmp_path / "m.csv", seed=2)[0].equals(train)


@pytest.mark.r
def test_mistletoe_from_an_r_file_of_another_length(rscript, tmp_path):
    source = stands(1000)
    source.to_csv(tmp_path / "m.csv", index=False)
    rscript('m <- read.csv("m.csv"); m$infected.mndnr <- factor(m$infected.mndnr); save(m, file = "m.RData")')
    with pytest.warns(DataWarning, match="1,000 rows"):
        train, test = load_mistletoe(tmp_path / "m.RData")
    assert (len(train), len(test)) == (508, 492)
    assert train["infected"].equals(source.loc[train.index, "infected.mndnr"])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.drop(columns="ba"), "need the columns ba"),
        (lambda d: d.assign(age=d["age"].mask(d.index == 4)), r"'age'.*\[4\]"),
        (lambda d: d.assign(**{"infected.mndnr": 2}), "0 or 1"),
    ],
)
def test_mistletoe_columns_are_checked(tmp_path, spoil, message):
    spoil(stands(20)).to_csv(tmp_path / "m.csv", index=False)
    with pytest.raises(InputError, match=message):
        load_mistletoe(tmp_path / "m.csv")
