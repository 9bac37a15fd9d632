import numpy as np
import pandas as pd
import pytest

from adaptbases_pymc.errors import InputError
from r_bridge import read_r

pytestmark = pytest.mark.r


def test_every_kind_of_column_arrives_intact(rscript, tmp_path):
    rscript(r"""
        d <- data.frame(
          f = factor(c("b", NA, "a"), c("b", "unused", "a")), o = ordered(c("lo", "hi", "lo"), c("lo", "hi")),
          i = c(1L, NA, 3L), whole = 1:3, l = c(TRUE, NA, FALSE), x = c(1.5, NA, Inf),
          text = c("Qu\u00e9bec", NA, "NA"), latin = iconv(c("\u00e9", "", " a "), "UTF-8", "latin1"),
          day = as.Date(c("2018-06-01", NA, "1960-01-01")), with_na = addNA(factor(c("a", NA, "a"))),
          time = as.POSIXct(c("2018-06-01 05:30", NA, NA), "America/New_York"),
          wait = as.difftime(c(1, 2, NA), units = "hours"), row.names = c("p", "q", "r")
        )
        d$m <- cbind(a = 1:3, b = 4:6)
        d$s <- scale(1:3)
        saveRDS(d, "d.rds")
    """)
    d = read_r(tmp_path / "d.rds")
    assert d.index.tolist() == ["p", "q", "r"]
    assert d["f"].cat.categories.tolist() == ["b", "unused", "a"]
    assert d["f"].cat.codes.tolist() == [0, -1, 2]
    assert d["o"].max() == "hi"
    assert d["with_na"].cat.codes.tolist() == [0, -1, 0]
    assert d["i"].tolist() == [1, pd.NA, 3]
    assert d["whole"].dtype == np.int64
    assert d["l"].tolist() == [True, pd.NA, False]
    np.testing.assert_array_equal(d["x"], [1.5, np.nan, np.inf])
    assert d["text"].fillna("gone").tolist() == ["Québec", "gone", "NA"]
    assert d["latin"].tolist() == ["é", "", " a "]
    assert d["day"].tolist() == [pd.Timestamp("2018-06-01"), pd.NaT, pd.Timestamp("1960-01-01")]
    assert d.loc["p", "time"].isoformat() == "2018-06-01T05:30:00-04:00"
    assert d.loc["q", "wait"] == pd.Timedelta(hours=2)
    assert d["m.b"].tolist() == [4, 5, 6]
    assert d["s"].tolist() == [-1, 0, 1]


@pytest.mark.parametrize("name", ["mack.rda", "loaloa.rdata"])
def test_real_files_agree_with_their_csv(data_dir, name):
    expected = pd.read_csv((data_dir / name).with_suffix(".csv")).select_dtypes("number")
    np.testing.assert_allclose(read_r(data_dir / name)[expected.columns].astype(float), expected, rtol=1e-9)


def test_data_sets_of_a_package():
    assert read_r("airquality", package="datasets")["Ozone"].isna().sum() == 37
    assert read_r("beaver2", package="datasets").shape == (100, 4)
    with pytest.raises(InputError, match="no data frame"):
        read_r("volcano", package="datasets")


def test_choosing_among_frames(rscript, tmp_path):
    rscript("""
        a <- data.frame(x = 1); pack <- list(b = iris[0, ], n = 3); odd <- data.frame(x = I(list(1, 2)))
        save(a, pack, odd, file = "all.RData")
    """)
    path = tmp_path / "all.RData"
    assert read_r(path, "a")["x"].tolist() == [1]
    assert read_r(path, "b").shape == (0, 5)
    with pytest.raises(InputError, match=r"a, pack\$b, odd"):
        read_r(path)
    with pytest.raises(InputError, match="'x' is of R type list"):
        read_r(path, "odd")
    with pytest.raises(InputError, match="does not exist"):
        read_r(tmp_path / "none.rds")
