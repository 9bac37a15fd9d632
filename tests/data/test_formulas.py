"""Formulas mean what they do in R, and those in released fits mean what they did."""

import json
import os
import pickle
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import adaptbases_pymc as ab
from adaptbases_pymc.errors import DataWarning, InputError
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec

RELEASED = json.loads((Path(__file__).parents[1] / "fixtures/released-formulas/designs.json").read_text())

# These give R's columns, in some order.
SAME_COLUMNS = """
I(a > 2 & night); I(night & a > 2); I(a > 2 | night); I(a > 1 & b < 3); I(a < 1 | a > 4 & night)
I(!night); I(!a > 2); I(!night & a > 2); I(!(night | wet)); I(!night == wet); I(!night * a); I(a * !night)
I(a + 1 > b * 2 & g == "p"); I(g != "p" & year >= 2005); I("p" == g); I(night == TRUE); I(night != F); I(g == home)
I(-a^2); I(2^-a); I(a^b^0.5); I(a * b %% 2); I(-a %% 2); I(a * b %/% 2); I(a / b * 2 - 1 - b); I(year %% 2L == 0)
I(g %in% c("p", "r")); I(!g %in% "p" & night); I(year %in% 2003:2005); I(a * year %in% c(2003, 2010))
(a > 2); b * (a > 2 & wet); (g == "p"):a; (!night); I(xor(night, wet)); I(night + wet)
I(g == "p" | g == "a (b"); as.numeric(a > 2 & night); log(1 + (a > 2 | wet)); scale(a > 2 & wet)
ifelse(a > 2 & night, a, 0); ifelse(night, "late", "early"); ifelse(a < 1, "low", ifelse(a < 3, "mid", "high"))
ifelse(night, TRUE, wet):a; ifelse(a > 2, log(a - 2), 0); ifelse(night, g, "none")
night; night / a; night:a; night * a; a + night:a; 0 + night; 0 + night:a; 0 + night + wet; night * wet; night / wet
I(a > 2):b; I(a > 2) / b; g / night; night / g; night * g * a; night:poly(a, 2); night:wet:a; as.numeric(night):a
I(night * 1):a; as.logical(year %% 2):a; as.integer(night) / a; factor(night):a; b + night / a + wet
bs(a, knots = c(3, 1, 2)); bs(a, knots = c(3, 2), degree = 1); bs(a, knots = 2); bs(a, df = 5); bs(a, knots = 3:1)
poly(a, 3); poly(a, degree = 2, raw = TRUE); poly(a, 2, raw = T); scale(a); scale(a, center = FALSE); scale(a, 1, 2)
scale(a, scale = FALSE); I(scale(a)^2); I((a - mean(a)) / sd(a)); I(a / max(a) - min(b)); I(a > median(a, na.rm = TRUE))
as.factor(year); 0 + as.factor(year); factor(year) * a; as.character(year); as.factor(a > 2 & wet); factor(round(a))
factor(g, levels = c("r", "p", "q")); factor(g, c("r", "p", "q")); relevel(factor(g), ref = "q"); ordered(year)
relevel(as.factor(year), "2010"); relevel(factor(year), ref = 2); relevel(size, ref = "large"); C(size, contr.sum)
factor(year, levels = c(2010, 2003, 2005), labels = c("late", "early", "early")); C(factor(g), contr.helmert)
C(size, contr.SAS); C(size, contr.poly); as.numeric(size); as.integer(a); as.numeric(factor(g)); interaction(g, night)
as.numeric(as.character(factor(year))); I(factor(year) == "2003"); cut(a, 3); cut(a, c(0, 1, 3, Inf))
cut(year, c(2003, 2005, 2010), include.lowest = TRUE); cut(year, c(-Inf, 2005, Inf), right = FALSE)
cut(a, breaks = seq(0, 6, by = 2), labels = c("low", "mid", "high")); cut(a, 3, labels = FALSE)
log(a, 2); log(a, base = 10); round(a, 1); pmin(a, 3); pmax(a, b, 2); ceiling(a); trunc(-a); atan2(a, b); plogis(a)
g / site; g + site %in% g; a %in% g; b * a %in% g; (a + b) %in% g; g / a; (a + b + g)^2; g * a - a; a + g - 1
"""
# These give R's model, with another choice of columns or of those to leave out.
SAME_MODEL = """
g:site; 0 + g:site; g / site / night; g / site / a; g:site:a; g + site; site + g; g * site; g * gap; g:gap; g * gap * a
g:night; 0 + g:night; night:wet; 0 + night + g; 0 + night * wet; g + night:a + wet:b; site / g; site + night:site
g * rare; g * I(a * (g != "q")); factor(year) / g / site; (night + wet) / a; g:factor(year)
"""


def split(text):
    return [right for line in text.strip().splitlines() for right in line.split("; ")]


def survey(rows=240):
    rng = np.random.default_rng(1)
    data = pd.DataFrame({name: rng.uniform(0.1, 5, rows).round(2) for name in "xyab"}).assign(
        x=lambda d: d.x * 1000,
        n=rng.poisson(2, rows),
        g=rng.choice(list("pqr"), rows),
        home=rng.choice(list("pqr"), rows),
        year=rng.choice([2003, 2005, 2010], rows),
        night=rng.random(rows) < 0.4,
        wet=rng.random(rows) < 0.5,
        size=pd.Categorical(rng.choice(["small", "medium", "large"], rows), ["small", "medium", "large"]),
    )
    return data.assign(
        site=data.g + rng.choice(["1", "2"], rows),
        gap=np.where((data.g == "q") | data.wet, "u", "v"),
        rare=data.night & (data.g != "r"),
    )


def learn(right, data=None, **options):
    data = survey() if data is None else data
    return Design.learn(ModelSpec(f"n ~ {right}", coords=("x", "y"), family="poisson", **options), data)


@pytest.fixture(scope="module")
def in_r(tmp_path_factory):
    """R's model matrix for each formula, without the columns that lm leaves out."""
    if not shutil.which("Rscript"):
        (pytest.fail if os.environ.get("ADAPTBASES_REQUIRE_R") == "1" else pytest.skip)("R is not installed")
    folder, rights = tmp_path_factory.mktemp("model-matrix"), split(SAME_COLUMNS) + split(SAME_MODEL)
    survey().to_csv(folder / "survey.csv", index=False)
    (folder / "formulas.txt").write_text("\n".join(rights) + "\n")
    code = """
        library(splines)
        d <- read.csv("survey.csv")
        d[c("night", "wet", "rare")] <- d[c("night", "wet", "rare")] == "True"
        d$size <- factor(d$size, c("small", "medium", "large"))
        rights <- readLines("formulas.txt")
        for (i in seq_along(rights)) {
          fit <- lm(paste("n ~", rights[i]), d)
          writeBin(as.vector(model.matrix(fit)[, !is.na(coef(fit))]), paste0(i, ".bin"))
        }
    """
    subprocess.run(["Rscript", "-e", code], cwd=folder, check=True)
    return {right: np.fromfile(folder / f"{i}.bin").reshape(-1, 240).T for i, right in enumerate(rights, 1)}


def assert_frozen(design, rows):
    again = Design.from_json(design.to_json())
    np.testing.assert_allclose(again.rows(survey().iloc[[7, 3]]).X, rows.X[[7, 3]], atol=1e-12)


@pytest.mark.r
@pytest.mark.parametrize("right", split(SAME_COLUMNS))
def test_the_columns_are_those_of_r(in_r, right):
    design, rows = learn(right)
    expected = in_r[right]
    assert rows.X.shape == expected.shape
    distance = abs(rows.X[:, :, None] - expected[:, None, :]).max(axis=0)
    assert distance.min(axis=0).max() < 1e-9, design.names
    assert_frozen(design, rows)


@pytest.mark.r
@pytest.mark.parametrize("right", split(SAME_MODEL))
def test_the_model_is_that_of_r(in_r, right):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The data cannot estimate")
        design, rows = learn(right)
    expected = in_r[right]
    assert rows.X.shape == expected.shape
    np.testing.assert_allclose(rows.X @ np.linalg.lstsq(rows.X, expected, rcond=None)[0], expected, atol=1e-8)
    assert_frozen(design, rows)


@pytest.mark.parametrize("right", RELEASED["designs"])
def test_a_released_design_keeps_its_reading_even_when_saved_again(right):
    saved, table = RELEASED["designs"][right], pd.DataFrame(RELEASED["table"])
    design = Design.from_json(saved["design"])
    for opened in (design, pickle.loads(pickle.dumps(design))):
        assert opened.names == json.loads(saved["design"])["names"]
        np.testing.assert_allclose(opened.rows(table).X, saved["matrix"], atol=1e-11)


@pytest.mark.parametrize(
    ("right", "names"),
    [
        ("night * a", ["Intercept", "night", "a", "night:a"]),
        ("I((a>2)&night) + I(~wet)", ["Intercept", "I((a > 2) & night)", "I(~wet)"]),
        ("I(a > 2 & night)", ["Intercept", "I((a > 2) & night)"]),
        ("wet + night:a", ["Intercept", "wet", "night[False]:a", "night[True]:a"]),
        ("0 + night + gap", ["night", "gap[u]", "gap[v]"]),
        ("{a + 1} + np.log(b) + I(a*b) - I(a * b)", ["Intercept", "a + 1", "np.log(b)"]),
    ],
)
def test_names(right, names):
    assert learn(right)[0].names == names


def test_responses_and_offsets_follow_the_same_rules():
    data = survey()
    expected = (data.n > 1) & data.night
    for left in ("I(n > 1 & night)", "n > 1 & night", "(n > 1 & night)"):
        _, rows = Design.learn(ModelSpec(f"{left} ~ a", coords=("x", "y"), family="bernoulli"), data)
        assert rows.y.tolist() == expected.tolist()
    np.testing.assert_array_equal(learn("a", offset="2 * (n > 1 & night)")[1].offset, 2 * expected)


@pytest.mark.parametrize("kind", ["boolean", object])
def test_booleans_of_any_type_may_come_back_as_numbers(kind):
    design, rows = learn("night / a", survey().astype({"night": kind}))
    assert len(design.names) == 4
    np.testing.assert_array_equal(design.rows(survey().astype({"night": int})).X, rows.X)


def test_a_combination_that_was_not_fitted_warns():
    design, _ = learn("g / site")
    new = survey()[:3].assign(g=["p", "p", "q"], site=["p1", "q1", "q2"])
    with pytest.warns(DataWarning, match="'g', 'site' in row 1 is not in the fitted data"):
        design.rows(new)


@pytest.mark.filterwarnings("ignore::adaptbases_pymc.errors.ConvergenceWarning")
def test_a_grid_holds_nested_categories_at_a_fitted_combination():
    data = survey().assign(g=["p"] * 140 + ["q"] * 100, site=["p1", "p2"] * 70 + ["q1"] * 100)
    short = {"regions": 0, "levels": 1, "draws": 5, "tune": 5, "chains": 1, "cores": 1, "progressbar": False}
    fit = ab.fit("n ~ g / site", data, coords=("x", "y"), family="poisson", seed=1, **short)
    assert fit.summary().shape[0] == 3
    assert fit.grid(3).loc[0, ["g", "site"]].tolist() == ["q", "q1"]
    assert fit.grid(3, site="p2").loc[0, "g"] == "p"


def test_many_nested_sites_take_one_column_each():
    data = survey(600).assign(site=lambda d: d.index % 120, g=lambda d: d.index % 12)
    assert learn("factor(g) / factor(site)", data)[1].X.shape == (600, 120)


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("g * gap", r"cannot estimate 'g\[T.q\]:gap\[T.v\]'"),
        ("g + site", "cannot estimate 'site"),
        ("I(log(a - 1) > 0)", "compares an undefined value in"),
        ("as.numeric(factor(year))", "numbers the levels"),
        ("bs(a, knots=[0, 2], degree=1) - 1", "knots at 0, beyond"),
    ],
)
def test_doubtful_formulas_warn(right, message):
    with pytest.warns(DataWarning, match=message):
        learn(right)


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("year + factor(year)", "collinear"),
        ("night + I(!night)", "collinear"),
        ("I(1 < a < 3)", "cannot be read"),
        ("b + a > 2", r"needs I\(\)"),
        ("cut(a, c(1, 2, 5))", "'a' has values outside the bands.*rows"),
        ("cut(a)", "breaks"),
        ("cut(a, c('p', 'q'))", "breaks"),
        ("I(max(a, b))", "pmax"),
        ("relevel(g, 'z')", "reference level 'z'"),
        ("factor(g, labels=c('u', 'v'))", "needs levels"),
        ("factor()", "takes a column"),
        ("I(a %in% 1:1e9)", "a plain number"),
        ("log(a", "cannot be read"),
        ("log(a, 2, 3)", "1 to 2"),
    ],
)
def test_mistakes(right, message):
    with pytest.raises(InputError, match=message):
        learn(right)


@pytest.mark.parametrize(("right", "constant"), [("I(a - mean(a))", "value"), ("cut(a, 3)", "breaks")])
def test_a_saved_design_without_its_constants_is_refused(right, constant):
    with pytest.raises(InputError, match="incomplete"):
        Design.from_json(learn(right)[0].to_json().replace(f'"{constant}"', '"other"'))
