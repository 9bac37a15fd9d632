"""How groups and smooths are written, and what is refused."""

import numpy as np
import pandas as pd
import pytest

from adaptbases_pymc import DataWarning, InputError
from adaptbases_pymc.inputs.formula import Design
from adaptbases_pymc.inputs.spec import ModelSpec


def learn(terms, data, **options):
    return Design.learn(ModelSpec(f"z ~ {terms}", coords=("x", "y"), family="gaussian", **options), data)


@pytest.mark.parametrize(
    ("terms", "names", "others"),
    [
        ("(1|boat)", ["Intercept"], ["1 | boat"]),
        ("(1 | boat/trip/year) - 1 + heat", ["heat"], ["1 | boat", "1 | boat:trip", "1 | boat:trip:year"]),
        ("0 + (1 | boat:factor(trip))", [], ["1 | boat:factor(trip)"]),
        ("-1 + heat + (heat - 1 | boat)", ["heat"], ["heat | boat"]),
        ("(heat || boat) + size", ["Intercept", "size"], ["1 | boat", "heat | boat"]),
        ("(0 + heat + I(depth > 9) || boat)", ["Intercept"], ["heat | boat", "I(depth > 9) | boat"]),
        ("(heat > 1 | size > 0)", ["Intercept", "I((heat > 1) | (size > 0))"], []),
        ("s(log(depth + 1), k=5, by=factor(trip)) + s", ["Intercept", "s"], ["s(log(depth + 1), by=factor(trip))"]),
    ],
)
@pytest.mark.filterwarnings("ignore:Each curve of .* has mean 0:adaptbases_pymc.DataWarning")
def test_terms_are_read_as_lme4_and_mgcv_read_them(survey, terms, names, others):
    design, rows = learn(terms, survey.assign(s=survey["month"]))
    assert (design.names, [term.text for term in (*design.groups, *design.smooths)]) == (names, others)
    again = Design.from_json(design.to_json()).rows(survey.assign(s=survey["month"])[:3], response=True)
    for ours, theirs in zip(again.arrays(), rows.take(np.arange(3)).arrays(), strict=True):
        assert np.array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("(1 + heat | boat)", r"correlated.*Write \(1 \+ heat \|\| boat\)"),
        ("(heat | boat)", r"Write \(heat \|\| boat\)"),
        ("(1 | boat + year)", r"\(1 \| a\) \+ \(1 \| b\)"),
        ("(0 | boat)", "no effects"),
        ("(1 | )", "cannot be read"),
        ("heat:(1 | boat)", "term by itself"),
        ("(1 | boat:trip) + (1 | trip:boat)", "twice"),
        ("(1 | one)", "only the level 1"),
        ("(1 | z)", "both sides"),
        ("(1 | reserved)", "reserved label.*rows"),
        ("(0 + gear | boat)", r"write \(1 \| boat:gear\)"),
        ("(1 | gaps)", "'gaps' has missing values in row 2"),
        ("s()", "cannot be read"),
        ("s(x, y)", "spatial field needs no term"),
        ("s(heat):gear", "by=group"),
        ("s(heat, k=2)", "k must"),
        ("s(year, k=8)", "Write k=6"),
        ("s(one)", "plain term"),
        ("s(gear)", "text where numbers are needed"),
        ("s(factor(year))", "not categories"),
        ('s(heat, bs="re")', "bs must be"),
        ("s(month, period=12)", 'Add bs="cc"'),
        ('s(month, bs="cc", period=0)', "positive length"),
        ("s(heat, by=year)", r"by=factor\(year\)"),
        ("s(size, by=boat)", "fewer in 'a', 'b'"),
        ("heat + s(heat)", "straight line"),
        ("factor(year) + s(year)", "straight line"),
        ("heat + gear + s(heat, by=gear)", "straight line"),
    ],
)
def test_refusals_say_what_to_write(survey, terms, message):
    data = survey.assign(one=1, gaps=survey["boat"].where(survey.index != 2))
    with pytest.raises(InputError, match=message):
        learn(terms, data.assign(reserved=survey["boat"].replace("a", "(population)")))


def test_labels_match_by_their_text_and_raise_no_doubts(survey):
    days = pd.Timestamp("2020-03-01") + pd.to_timedelta(survey["trip"], "D")
    design, rows = learn("(1 | day) + (1 | code)", survey.assign(day=days, code=survey["trip"].replace(2, 9999)))
    codes = survey["trip"].replace(2, 9999)
    for day, code in ((days.dt.date, codes.astype(float)), (days.dt.strftime("%Y-%m-%d"), codes.astype(str))):
        assert np.array_equal(design.rows(survey.assign(day=day, code=code)).group_keys, rows.group_keys)
    assert [len(group.levels) for group in design.groups] == [3, 3]
    learn("(1 | day)", survey.assign(day=days.dt.strftime("%Y-%m-%d")))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("(1 | coded)", "'coded' has -999"),
        ("s(spiked)", "'spiked' has 9999"),
        ("(0 + spiked | boat)", "'spiked' has 9999"),
        ("s(heat, by=day)", "dates or times as text"),
        ('s(month, bs="cc")', "period=12"),
    ],
)
@pytest.mark.filterwarnings("ignore:Each curve of .* has mean 0:adaptbases_pymc.DataWarning")
def test_doubtful_columns_are_warned_of(survey, terms, message):
    data = survey.assign(coded=survey["trip"].replace(2, -999), spiked=survey["heat"].where(survey.index > 4, 9999))
    with pytest.warns(DataWarning, match=message):
        learn(terms, data.assign(day=[f"2020-03-1{trip}" for trip in survey["trip"]]))
