"""Formulas, responses and locations: the right arrays, frozen at fit time, or a useful error."""

import json
import pickle

import formulaic
import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from adaptbases_pymc.errors import DataWarning, InputError
from adaptbases_pymc.inputs.files import frame_from_dataset, frame_to_dataset, read_table
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec

RICH = "n ~ scale(log(a)) * g + poly(b, 2) + bs(x, df=4) + cr(y, df=3) + C(year)"


def survey(**changes):
    rng = np.random.default_rng(1)
    columns = {name: rng.uniform(0.1, 5, 60) for name in "xyab"}
    columns.update(n=rng.poisson(2, 60), g=list("pqr") * 20, year=[2003, 2010] * 30, total=20)
    return pd.DataFrame(columns, index=range(100, 160)).assign(**changes)


def spoiled(column, value):
    data = survey()
    data[column] = [value if label == 107 else old for label, old in data[column].items()]
    return data


def learn(formula="n ~ a", data=None, **options):
    options = {"coords": ("x", "y"), "family": "poisson", **options}
    return Design.learn(ModelSpec(formula, **options), survey() if data is None else data)


class TestFormulas:
    @pytest.mark.parametrize(
        "right",
        [
            "1",
            "a * g + C(year)",
            "0 + g:a + center(b)",
            "scale(np.log(a)) + poly(b, 3) + I(a**2)",
            "bs(a, df=5):g + poly(b, 2, raw=True)",
            "cr(a, df=4, constraints='center') + (b + x + y)**2",
            "C(g, contr.treatment(base='q')) + C(year, contr.sum)",
            "C(g, levels=['r', 'q', 'p']) / a - b",
        ],
    )
    def test_the_matrix_is_formulaics(self, right):
        design, rows = learn(f"n ~ {right}")
        expected = formulaic.model_matrix(right, survey())
        assert design.names == list(expected.columns)
        np.testing.assert_allclose(rows.X, expected, atol=1e-12)

    def test_no_terms(self):
        assert learn("n ~ 0")[1].X.shape == (60, 0)

    @pytest.mark.parametrize("name", ["b.depth", "temp.20m", "water depth", "été", "class", "scale", "`a-b (m)`"])
    def test_awkward_names(self, name):
        data = survey().rename(columns={"a": name.strip("`"), "n": "egg.count"})
        design, rows = learn(f"egg.count ~ {name} + I({name}^2)", data, offset=f"log({name})")
        a = survey().a.to_numpy()
        assert design.names == ["Intercept", name.strip("`"), f"I({name} ** 2)"]
        np.testing.assert_allclose(rows.X[:, 1:], np.column_stack([a, a**2]))
        np.testing.assert_allclose(Design.from_json(design.to_json()).rows(data).offset, np.log(a))

    def test_conditions(self):
        data = survey()
        _, rows = learn("I(n > 1) ~ I((g == 'p') & (a > 1))", family="bernoulli")
        assert rows.y.tolist() == (data.n > 1).tolist()
        assert rows.X[:, 1].tolist() == ((data.g == "p") & (data.a > 1)).tolist()

    @pytest.mark.parametrize(
        "term",
        [
            "__import__('os')",
            "np.load('a')",
            "a.mean()",
            "I(a[0])",
            "lag(a)",
            "I(a**9**9**9)",
            "I(lambda: a)",
        ],
    )
    def test_only_listed_syntax_passes_in_a_fit_or_a_saved_file(self, term):
        with pytest.raises(InputError, match="make a column"):
            learn(f"n ~ {term}")
        for setting, text in [("formula", f"n ~ {term}"), ("offset", term)]:
            saved = json.loads(learn()[0].to_json())
            saved["spec"][setting] = text
            with pytest.raises(InputError, match="make a column"):
                Design.from_json(json.dumps(saved))

    @pytest.mark.parametrize(
        ("formula", "message"),
        [
            ("n ~ Year", "Did you mean 'year'"),
            ("n ~ (a", "cannot be read"),
            ("n ~ a | g", "only in a group"),
            ("n ~ a + offset(log(b))", "offset="),
            ("n ~ a^2", r"I\(x\*\*2\)"),
            ("n ~ .", "Name the covariates"),
            ("n ~ a + n", "both sides"),
            ("n ~ a + b + I(a - 2*b)", "collinear with 'a', 'b'"),
            ("n ~ total", "'total' is constant"),
            ("n ~ scale(total)", "'total' is constant"),
            ("n ~ scale(log(n * a))", r"'log\(n \* a\)' is infinite"),
            ("n ~ C(a):C(b)", "limit is 1,000"),
            ("n ~ (a + b + x + y)**20", "too many terms"),
        ],
    )
    def test_mistakes(self, formula, message):
        with pytest.raises(InputError, match=message):
            learn(formula)


class TestNewRows:
    @given(st.lists(st.integers(0, 59), max_size=5))
    def test_a_row_does_not_depend_on_its_company(self, fitted, positions):
        design, rows = fitted
        new = design.rows(survey().iloc[positions].drop(columns="n"))
        np.testing.assert_allclose(new.X, rows.X[positions], atol=1e-12)
        np.testing.assert_allclose(new.offset, rows.offset[positions])
        assert new.labels.tolist() == rows.labels[positions].tolist()

    @pytest.fixture(scope="class")
    @classmethod
    def fitted(cls):
        design, rows = learn(RICH, offset="center(a)", regions="g")
        return pickle.loads(pickle.dumps(design)), rows

    def test_levels_match_across_types_and_unused_ones_are_ignored(self):
        design, rows = learn("n ~ C(year) + g", survey(g=lambda d: pd.Categorical(d.g, list("zrqp"))))
        assert design.names == ["Intercept", "C(year)[T.2010]", "g[T.q]", "g[T.p]"]
        np.testing.assert_array_equal(design.rows(survey().astype({"year": float})).X, rows.X)

    def test_errors_name_the_column(self, fitted):
        with pytest.raises(InputError, match=r"'year' has unseen levels, such as 1999, in row 107"):
            fitted[0].rows(spoiled("year", 1999))
        with pytest.raises(InputError, match="'b', needed for the offset"):
            learn(offset="log(b)")[0].rows(survey().drop(columns="b"))

    def test_a_spline_warns_beyond_its_range(self):
        with pytest.warns(DataWarning, match="'a' lies beyond.*row 107"):
            learn("n ~ bs(a, df=4)")[0].rows(spoiled("a", 9))

    def test_trials_and_labels_are_optional(self):
        design, _ = learn(family="binomial", trials="total", regions="year", weights="b")
        rows = design.rows(survey()[["x", "y", "a"]])
        assert (rows.trials, rows.labels, rows.y, design.label_levels) == (None, None, None, [2003, 2010])
        assert design.rows(survey(n=0), response=True).weights.tolist() == survey().b.tolist()


class TestValues:
    @pytest.mark.parametrize("answers", [[True, False], ["yes", "No"], ["TRUE", "FALSE"], [1.0, 0.0]])
    def test_binary_responses(self, answers):
        assert learn(data=survey(n=answers * 30), family="bernoulli")[1].y.tolist() == [1, 0] * 30

    @pytest.mark.parametrize(
        ("column", "value", "problem"),
        [
            ("a", np.nan, "missing"),
            ("g", " ", "missing"),
            ("x", np.inf, "infinite"),
            ("a", "deep", "text"),
            ("n", -1, "negative"),
            ("n", 0.5, "fractional"),
            ("n", 21, "more successes"),
            ("total", 20.5, "fractional"),
            ("b", -1, "negative weights"),
        ],
    )
    def test_errors_name_the_column_and_row(self, column, value, problem):
        with pytest.raises(InputError, match=f"'{column}' has {problem}.*row 107"):
            learn("n ~ a + g", spoiled(column, value), family="binomial", trials="total", weights="b")

    @pytest.mark.parametrize(
        ("options", "message"),
        [
            ({"data": survey(n=0)}, "'n' is constant"),
            ({"data": survey(b=0), "weights": "b"}, "all 0"),
            ({"data": survey(x=1, y=1)}, "same location"),
            ({"data": survey()[:0]}, "no rows"),
            ({"family": "bernoulli"}, "other than 0 and 1"),
            ({"family": "binomial"}, "needs trials"),
            ({"trials": "total"}, "only for"),
            ({"coords": None}, "two columns"),
            ({"crs": "nowhere"}, "not a known"),
        ],
    )
    def test_unusable_input(self, options, message):
        with pytest.raises(InputError, match=message):
            learn(**options)

    def test_dropping_counts_rows_and_leaves_the_table_alone(self):
        data = spoiled("a", np.nan).set_axis([0, 1] * 30)
        before = data.copy()
        with pytest.warns(DataWarning, match="Dropped 1 of 60"):
            design, rows = learn("n ~ scale(a)", data, missing="drop")
        assert rows.index.equals(data.dropna().index) and rows.index.equals(design.keep(data).index)
        assert rows.X[:, 1].mean() == pytest.approx(0)
        pd.testing.assert_frame_equal(data, before)


class TestLocations:
    @pytest.mark.parametrize(("longitude", "latitude"), [(10, 45), (178, -60), (-100, 84)])
    def test_projected_distances_are_true(self, longitude, latitude):
        data = survey(x=lambda d: (d.x + longitude + 180) % 360 - 180, y=lambda d: d.y + latitude)
        design, rows = learn(data=data, crs="EPSG:4326")
        points = data[["x", "y"]].to_numpy()
        metres = pyproj.Geod(ellps="WGS84").inv(*points[1:].T, *points[:-1].T)[2]
        np.testing.assert_allclose(np.hypot(*np.diff(rows.xy, axis=0).T), metres / 1000, rtol=1e-3)
        np.testing.assert_allclose(design.from_planar(rows.xy), points, atol=1e-7)

    def test_geometry_carries_its_reference_system(self):
        geopandas = pytest.importorskip("geopandas")
        data = survey()
        points = geopandas.points_from_xy(data.x, data.y)
        table = geopandas.GeoDataFrame(data[["n", "a"]], geometry=points, crs=4326)
        design, rows = learn(data=table, coords=None)
        np.testing.assert_allclose(rows.xy, learn(crs=4326)[1].xy)
        for new in (table.to_crs(3857), design.keep(table)):
            np.testing.assert_allclose(design.rows(new).xy, rows.xy, atol=1e-6)

    @pytest.mark.parametrize(
        ("file", "coords", "degrees"),
        [
            ("loaloa.csv", ["LONGITUDE", "LATITUDE"], True),
            ("mack.csv", ["lon", "lat"], True),
            ("pcod.csv", ["lon", "lat"], True),
            ("pcod.csv", ["X", "Y"], False),
            ("mi_tsca.csv.gz", ["lat", "long"], False),
            ("modis_cloud.csv", ["x", "y"], False),
        ],
    )
    def test_only_degrees_get_the_warning(self, data_dir, file, coords, degrees):
        data = read_table(data_dir / file)[coords].assign(n=lambda d: d.index % 2)
        if degrees:
            with pytest.warns(DataWarning, match="degrees"):
                learn("n ~ 1", data.set_axis(["x", "y", "n"], axis=1))
        else:
            learn("n ~ 1", data, coords=coords)

    def test_swapped_degrees_are_refused(self):
        with pytest.raises(InputError, match="swapped"):
            learn(data=survey(lon=survey().x, lat=survey().y), coords=("lat", "lon"), crs=4326)

    def test_far_points_are_counted(self):
        with pytest.warns(DataWarning, match="1 of 60 points lie far outside.*row 107"):
            learn()[0].rows(spoiled("x", 2000))


class TestSaving:
    @pytest.mark.parametrize(
        "index",
        [
            pd.RangeIndex(3),
            pd.Index(["a", "a", ""], name="site/id"),
            pd.MultiIndex.from_arrays([["a", "b", "a"], [1, 2, 2]], names=["s", None]),
            pd.to_datetime(["2020-01-01", "2021-06-01", None], utc=True),
            pd.period_range("2020-01", periods=3, freq="M"),
        ],
    )
    def test_a_table_survives_netcdf(self, tmp_path, index):
        columns = {
            "a/b é": [1.5, np.nan, 3],
            "row": [2**62 + 1, 0, -1],
            "": ["NA", None, "Côte"],
            "flag": [True, False, True],
            "gaps": pd.array([1, None, 3], "Int64"),
            "size": pd.Categorical(["S", None, "L"], ["S", "M", "L"], ordered=True),
        }
        frame = pd.DataFrame(columns, index=index)
        frame_to_dataset(frame).to_netcdf(tmp_path / "t.nc", engine="h5netcdf")
        restored = frame_from_dataset(xr.load_dataset(tmp_path / "t.nc", engine="h5netcdf"))
        pd.testing.assert_frame_equal(restored, frame, check_freq=False)

    def test_the_kept_table_gives_the_fitted_rows(self):
        design, rows = learn(RICH, offset="log(a)", weights="b", regions="g", crs=4326)
        kept = frame_from_dataset(frame_to_dataset(design.keep(survey())))
        again = Design.from_json(design.to_json()).rows(kept, response=True)
        assert "total" not in kept
        for field, value in vars(rows).items():
            np.testing.assert_array_equal(getattr(again, field), value)

    def test_a_damaged_design_is_refused(self):
        text = learn("n ~ scale(a)")[0].to_json()
        for damaged in (text[:-9], "[]", text.replace('"center"', '"other"')):
            with pytest.raises(InputError, match="saved design"):
                Design.from_json(damaged)
