from pathlib import Path

import numpy as np
import pytest
from matplotlib import colors
from matplotlib.figure import Figure
from pyproj import Geod
from scipy.spatial import distance

import adaptbases_pymc as ab
from adaptbases_pymc.workflow.predict.field_range import ranges

RELEASED = Path(__file__).parents[1] / "fixtures" / "released"


def drawn(fit, *arguments, **options):
    ax = fit.plot(*arguments, ax=Figure(layout="compressed").subplots(), **options)
    ax.figure.draw_without_rendering()
    return ax


def scale_bar(ax):
    (bar,) = ax.artists
    return bar.size_bar.get_children()[0].get_width(), bar.txt_label.get_text()


@pytest.fixture(scope="module")
def in_metres(survey, fit_quickly):
    """The rows of `counts`, with 20 km to each of its units."""
    data = survey[:600].assign(x=4e5 + 2e4 * survey["x"], y=5.6e6 + 2e4 * survey["y"])
    return fit_quickly("z ~ x1 + x2 + gear", data, "poisson", offset="log(hooks)", crs=32609)


def test_a_map_in_metres_reads_in_kilometres(in_metres):
    ax = drawn(in_metres, "mean", in_metres.grid(15))
    assert ax.get_ylabel() == "y (km)" and not ax.yaxis.get_offset_text().get_text()
    assert [float(each.get_text()) for each in ax.get_yticklabels()] == list(ax.get_yticks() / 1000)
    assert scale_bar(ax) == (20_000, "20 km")
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), np.unique(in_metres.data[["x", "y"]], axis=0))
    bare = drawn(in_metres, "mean", in_metres.grid(15), sites=False, scale_bar=False)
    assert not bare.lines and not bare.artists and bare.get_xlim() == ax.get_xlim()


def test_a_scale_bar_in_degrees_has_its_true_length(pacific):
    width, label = scale_bar(drawn(pacific, "mean", pacific.grid(15)))
    assert Geod(ellps="WGS84").inv(0, 60, width, 60)[2] / 1000 == pytest.approx(float(label.split()[0]), rel=0.01)


def test_a_unit_is_only_for_coordinates_that_lack_one(counts, pacific):
    assert scale_bar(drawn(counts, "sd", counts.grid(10), unit="miles")) == (1, "1 miles")
    with pytest.raises(ab.InputError, match="no reference system"):
        pacific.plot(new=pacific.grid(5), unit="m")


@pytest.mark.parametrize("side", ["x", "y"])
def test_the_colour_bar_stays_small_beside_a_strip(counts, side):
    cells = counts.grid(40)
    ax = drawn(counts, "mean", cells[cells[side] < 0.6])
    (bar,) = ax.child_axes
    assert np.prod(bar.bbox.size) < 0.4 * np.prod(ax.bbox.size) and max(bar.bbox.size) < max(ax.bbox.size)


@pytest.mark.filterwarnings("ignore:Column 'x1' lies far beyond:adaptbases_pymc.DataWarning")
def test_a_skewed_mean_gets_a_log_scale_unless_refused(counts):
    cells = counts.grid(10)
    skewed = cells.assign(x1=np.linspace(-3, 3, len(cells)))
    for rows, log, expected in ((skewed, None, True), (skewed, False, False), (cells[:3], True, True)):
        assert isinstance(drawn(counts, "mean", rows, log=log).collections[0].norm, colors.LogNorm) is expected


def test_the_field_is_eta_without_the_covariates(pacific):
    cells = pacific.grid(12)
    eta = pacific.predict(cells)["eta_mean"]
    shown = drawn(pacific, "field", cells.assign(x1=np.linspace(-1, 1, len(cells)))).collections[0].get_array()
    np.testing.assert_allclose(shown.compressed(), eta - eta.mean(), atol=1e-9)


def test_qq_and_trace_show_the_residuals_and_the_draws(counts):
    expected, observed = drawn(counts, "qq").lines[0].get_data()
    np.testing.assert_array_equal(observed, np.sort(counts.residuals()))
    assert np.std(expected) == pytest.approx(1, abs=0.01)
    chains = [line.get_ydata() for line in drawn(counts, "trace", covariate="x1").lines]
    np.testing.assert_array_equal(chains, counts.idata["posterior"]["beta"].sel(coefficient="x1"))
    assert counts.parameters()["ess"].idxmin() in [each.get_text() for each in drawn(counts, "trace").get_yticklabels()]


@pytest.mark.parametrize("decay", [0.02, 0.06])
def test_the_range_of_a_known_field_is_recovered(decay):
    rng = np.random.default_rng(1)
    xy = rng.random((600, 2))
    fields = np.linalg.cholesky(np.exp(-distance.cdist(xy, xy) / decay)) @ rng.standard_normal((600, 100))
    assert np.median(ranges(xy, fields.T)) == pytest.approx(-np.log(0.13) * decay, rel=0.2)


def test_strength_and_reach_are_in_the_users_units(counts, in_metres, survey):
    plain, metres = counts.field(), in_metres.field()
    assert list(metres["unit"]) == ["log", "m"] and list(plain["unit"]) == ["log", "coordinates"]
    assert metres["mean"]["range"] == pytest.approx(2e4 * plain["mean"]["range"], rel=0.25)
    assert plain["mean"]["sd"] == pytest.approx(survey["field"][:600].std(), rel=0.15)
    assert " m (95% interval" in in_metres.parameters().attrs["note"]


def test_a_gaussian_field_is_in_the_responses_units():
    fit = ab.load(RELEASED / "gaussian.nc")
    sites = fit.data.assign(**{name: fit.data[name].iloc[0] for name in fit.design.covariates})
    assert fit.field()["mean"]["sd"] == pytest.approx(float(fit.draws(sites).std("row", ddof=1).mean()))
