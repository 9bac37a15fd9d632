import arviz
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import adaptbases_pymc as ab
from adaptbases_pymc.cli import main
from adaptbases_pymc.workflow.checks.loo import Pointwise

pytestmark = pytest.mark.filterwarnings(
    "ignore::adaptbases_pymc.ConvergenceWarning", "ignore:.*Pareto", "ignore:Estimated shape"
)


@pytest.fixture(scope="module")
def without(survey, fit_quickly):
    """The rows of `counts` in another order, and no covariates."""
    return fit_quickly("z ~ 1", survey[:600][::-1], "poisson", offset="log(hooks)")


@pytest.fixture(scope="module")
def tiny(survey, fit_quickly):
    return lambda data, family="poisson": fit_quickly("z ~ 1", data, family, draws=25, tune=10, regions=0, levels=1)


def test_fits_are_ranked_with_paired_errors(counts, without):
    table = ab.compare({"without": without, "with": counts})
    gaps = Pointwise.of(without.loo()).each[::-1] - Pointwise.of(counts.loo()).each
    assert list(table.index) == ["with", "without"]
    np.testing.assert_allclose(table["elpd_diff"], [0, gaps.sum()])
    np.testing.assert_allclose(table["se_diff"], [0, gaps.std() * 600**0.5])
    assert "'with' leads" in table.attrs["note"]
    assert "not clearly better" in ab.compare({"a": counts, "b": counts}).attrs["note"]


def test_fits_to_different_rows_are_refused(survey, tiny):
    rows = survey[:60]
    fit = tiny(rows)
    for other in (rows[:59], survey[1:61], rows.assign(z=rows["z"] + 1), rows.assign(x=rows["x"][::-1].to_numpy())):
        with pytest.raises(ab.InputError, match="different rows"):
            ab.compare({"one": fit, "other": tiny(other)})
    assert len(ab.compare({"one": fit, "relabelled": tiny(rows.reset_index())})) == 2
    with pytest.warns(ab.DataWarning, match="density"):
        ab.compare({"counts": fit, "amounts": tiny(rows, "gaussian")})
    for bad in ([fit, fit], {"one": fit}, {"one": fit, "other": fit.idata}):
        with pytest.raises(ab.InputError, match="by name"):
            ab.compare(bad)


def test_the_shell_ranks_saved_fits(counts, without, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    counts.save("with.nc")
    without.save("without.nc")
    assert main(["rank", "without.nc", "with.nc", "--out", "rank.csv"]) == 0
    assert list(pd.read_csv("rank.csv")["fit"]) == ["with.nc", "without.nc"]
    assert "`adaptbases cv`" in " ".join(capsys.readouterr().out.split())
    assert main(["rank", "with.nc"]) == 2


def test_the_usual_arviz_calls_work(counts, without):
    draws = counts.to_arviz()
    assert len(arviz.summary(draws)) == len(counts.summary()) + len(counts.parameters())
    assert Pointwise.of(arviz.loo(draws, pointwise=True)).elpd == pytest.approx(Pointwise.of(counts.loo()).elpd, abs=5)
    assert arviz.compare({"without": without.to_arviz(), "with": draws}).index[0] == "with"
    assert draws["posterior_predictive"]["response"].mean() == pytest.approx(counts.data["z"].mean(), rel=0.05)
    arviz.plot_trace(counts.to_arviz(pointwise=False))
    assert 0 < len(pyplot.gcf().axes) < 40
    pyplot.close("all")
