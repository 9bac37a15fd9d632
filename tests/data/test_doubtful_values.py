"""No-data codes and dates held as text are noticed, and honest columns are not."""

import numpy as np
import pandas as pd
import pytest

from adaptbases_pymc.errors import DataWarning, InputError
from adaptbases_pymc.inputs.data.suspect_codes import warn_of_codes
from adaptbases_pymc.inputs.files import read_table
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec

N = 200


@pytest.fixture
def survey():
    rng = np.random.default_rng(0)
    columns = {"x": rng.random(N), "y": rng.random(N), "z": rng.normal(size=N), "hours": rng.uniform(1, 3, N)}
    return pd.DataFrame(columns | {"depth": rng.uniform(20, 60, N).round(1)}, index=np.arange(N) + 100)


def learn(data, formula="z ~ depth", **options):
    return Design.learn(ModelSpec(formula, coords=("x", "y"), family="gaussian", **options), data)


@pytest.mark.parametrize("code", [-9, -99, -99.9, -999, -9999, -32768, 999, 9999, 65535, -3.4e38, 1e20, 9.96921e36])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_code_is_named_and_can_be_declared(survey, code, dtype):
    survey.loc[[103, 150], "depth"] = code
    survey = survey.astype({"depth": dtype})
    with pytest.warns(DataWarning, match=r"'depth'.*2 rows \(103, 150\).*na_values"):
        learn(survey)
    with pytest.warns(DataWarning, match="Dropped 2 of 200"):
        _, rows = learn(survey, na_values=code, missing="drop")
    assert rows.index.equals(survey.index.drop([103, 150]))
    assert survey.depth.notna().all()


@pytest.mark.parametrize(("column", "options"), [("z", {}), ("x", {}), ("hours", {"offset": "log(hours)"})])
def test_every_column_in_use_is_checked(survey, column, options):
    survey.loc[107, [column, "depth"]] = 9999
    with pytest.warns(DataWarning, match=f"'{column}' has 9999 in row 107"):
        learn(survey, "z ~ 1", **options)


def test_a_code_in_most_rows_or_among_real_values(survey):
    with pytest.warns(DataWarning, match="150 rows"):
        learn(survey.assign(depth=survey.depth.where(survey.index >= 250, -9999)))
    with pytest.warns(DataWarning, match="-999 in 8 rows"):
        learn(survey.assign(depth=(-40.1 * survey.depth).where(survey.index >= 108, -999)))


@pytest.mark.parametrize("code", [-9, 999, -9999])
def test_one_new_row_is_judged_by_the_fitted_ones(survey, code):
    design = Design.from_json(learn(survey)[0].to_json())
    with pytest.warns(DataWarning, match=f"'depth' has {code} in row 100"):
        design.rows(survey[:1].assign(depth=code))


def test_declared_codes_are_kept_for_new_data(survey):
    design = Design.from_json(learn(survey, na_values={"depth": [-1, "ND"]})[0].to_json())
    assert design.rows(survey[:1].assign(x=0.5, z=-1), response=True).y == [-1]
    for code in (-1, "ND"):
        with pytest.raises(InputError, match="'depth' has missing values in row 100"):
            design.rows(survey[:1].assign(depth=code))


def test_a_declared_word_leaves_a_column_of_numbers(survey):
    typed = survey.assign(depth=survey.depth.astype(str).where(survey.index > 100, "ND"))
    with pytest.warns(DataWarning, match="Dropped 1 "):
        np.testing.assert_array_equal(learn(typed, na_values="ND", missing="drop")[1].X[:, 1], survey.depth[1:])


def test_read_table_takes_codes(tmp_path):
    (path := tmp_path / "t.csv").write_text("a;b;c\n-9;ND;-3,4028235e+38\n2;1,5;-9\n")
    assert read_table(path, na_values=[-9, "ND", -3.4e38]).fillna(0).to_numpy().tolist() == [[0, 0, 0], [2, 1.5, 0]]
    assert read_table(path, na_values={"a": -9}).isna().sum().tolist() == [1, 0, 0]
    with pytest.raises(InputError, match="no column 'd', needed for na_values"):
        read_table(path, na_values={"d": -9})
    with pytest.raises(InputError, match="na_values cannot hold True"):
        read_table(path, na_values=True)


def test_honest_columns_are_quiet(survey):
    rng = np.random.default_rng(1)
    columns = {
        "skewed": np.append(rng.lognormal(3, 1.5, N - 1).round().clip(max=700), 999),
        "one huge catch": np.append(rng.poisson(2, N - 1), 14283),
        "cover": rng.choice([0, 1, 5, 25, 50, 75, 99], N),
        "frost": np.append(rng.integers(-7, 20, N - 1), -9),
        "centred": rng.choice([-9, 0, 9], N),
        "height": np.append(rng.integers(1000, 3000, N - 1), 999),
        "mask": rng.choice([0, 255], N),
    }
    learn(survey.assign(**columns), "z ~ " + " + ".join(f"`{name}`" for name in columns))
    learn(survey.assign(gear=rng.choice([1, 2, 3, 999], N)), "z ~ C(gear)")


@pytest.mark.parametrize("name", ["canary.csv", "pollock.csv", "mack.csv", "loaloa.csv", "bbs_woodthrush_2017.csv"])
def test_real_surveys_are_quiet(data_dir, name):
    assert warn_of_codes(read_table(data_dir / name))


SPELLINGS = "%Y-%m-%d|%d/%m/%Y|%m/%d/%y|%d.%m.%Y|%d-%b-%y|%B %d, %Y|%d%b%Y|%Y-%m-%dT%H:%M:%SZ|%a, %d %b %Y|%c|%d %B"


@pytest.mark.parametrize("spelling", [*SPELLINGS.split("|"), "%m/%d/%Y %I:%M %p", "%d. März %Y", "%d de abril de %Y"])
@pytest.mark.parametrize("dtype", ["str", "category"])
def test_dates_as_text_are_warned_of(survey, spelling, dtype):
    days = pd.Timestamp("2021-03-20") + pd.to_timedelta(np.arange(N) % 25, "D")
    survey["date"] = days.strftime(spelling).astype(dtype)
    with pytest.warns(DataWarning, match="'date' holds dates.*25 values"):
        try:
            learn(survey, "z ~ date")
        except InputError as error:  # 20.03.2021 passes for a mistyped number too
            assert "'date'" in str(error)
    assert len(learn(survey, "z ~ C(date)")[0].names) == 25


@pytest.mark.parametrize(
    "levels", [["May", "June"], ["2019-20", "2020-21"], ["0-5", "5-10"], ["A-1-20", "B-2-21"], ["Marsh 1", "Marsh 2"]]
)
def test_other_categories_are_quiet(survey, levels):
    assert len(learn(survey.assign(g=levels * (N // 2)), "z ~ g")[0].names) == 2
