import tracemalloc

import arviz
import numpy as np
import pandas as pd
import pytest
from released import as_negative_binomial

import adaptbases_pymc as ab


def described(draws, level=0.95):
    mean, sd, quantiles = draws.mean(), draws.std(ddof=1), np.quantile(draws, [(1 - level) / 2, (1 + level) / 2, 0.5])
    return [mean, sd, *quantiles, sd / mean, np.log(draws).std(ddof=1), float(arviz.ess(draws.reshape(2, -1)))]


@pytest.fixture(scope="module")
def twin(counts):
    return as_negative_binomial(counts)


def test_a_total_summarises_joint_draws(counts, twin, new, pooled):
    found = counts.total(new, area=2.5, level=0.8)
    assert list(found) == ["mean", "sd", "lower", "upper", "median", "cv", "log_se", "ess"]
    np.testing.assert_allclose(found.loc["total"], described(2.5 * pooled(twin, new).sum(axis=1), 0.8))


def test_weighted_means_by_group(counts, twin, new, pooled):
    cells, draws = new.assign(area=new["x"] + 1), pooled(twin, new)
    found = counts.total(cells, by=["gear", "hooks"], area="area", statistic="mean")
    assert found.index.names == ["gear", "hooks"] and len(found) == 6
    for (gear, hooks), row in found.iterrows():
        weights = cells["area"] * (cells["gear"] == gear) * (cells["hooks"] == hooks)
        np.testing.assert_allclose(row, described(np.average(draws, axis=1, weights=weights)))
    assert found.equals(counts.total(new, by=["gear", "hooks"], area=cells["area"], statistic="mean"))


def test_many_cells_are_added_in_chunks(counts, twin):
    cells = counts.grid(400, hooks=2)
    cells["east"] = cells["x"] > 2.5
    tracemalloc.start()
    found = counts.total(cells, by="east", cores=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * len(cells) * 200 * 8
    np.testing.assert_allclose(found["mean"], twin.predict(cells, cores=1)["mean"].groupby(cells["east"]).sum())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"by": "zone"}, "zone"),
        ({"by": "gap"}, "'gap' has missing values in row 'tow 600'"),
        ({"area": "x1"}, "'x1' has negative areas"),
        ({"area": -1}, "positive"),
        ({"area": [1, 2]}, "300 rows"),
        ({"area": pd.Series(np.ones(300))}, "their index"),
        ({"area": np.zeros(300), "statistic": "mean"}, "no mean"),
        ({"statistic": "median"}, "'sum', 'mean'"),
        ({"level": 95}, "between 0 and 1"),
    ],
)
def test_mistakes(counts, new, arguments, message):
    with pytest.raises(ab.InputError, match=message):
        counts.total(new.assign(gap=[None, *"a" * 299]), **arguments)


@pytest.mark.parametrize(("scale", "threshold"), [("mean", 2), ("mean", 0), ("eta", -0.5)])
def test_exceedance(counts, new, pooled, scale, threshold):
    found = counts.exceedance(new, threshold, scale=scale)
    assert found.index.equals(new.index)
    np.testing.assert_array_equal(found, (pooled(counts, new, scale) > threshold).mean(axis=0))


def test_a_percentage_is_not_a_probability(pacific):
    with pytest.raises(ab.InputError, match="0 to 1"):
        pacific.exceedance(pacific.data, 20)
