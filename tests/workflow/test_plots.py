import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import adaptbases_pymc as ab
from adaptbases_pymc.workflow.plots.plot import KINDS


@pytest.fixture
def ax():
    return Figure().subplots()


def mapped(fit, kind, cells, **options):
    """The values drawn, in the order of a grid's rows."""
    return fit.plot(kind, cells, ax=Figure().subplots(), **options).collections[0].get_array().compressed()


# Those three need a fit in time or a varying slope, and are tested with them.
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("index", "times", "coefficient")])
def test_every_kind_draws_on_the_given_axes(counts, ax, kind):
    options = {"exceedance": {"threshold": 2}, "effect": {"covariate": "x1"}}.get(kind, {})
    cells = None if kind in ("mean", "effect", "calibration", "residuals", "qq", "trace") else counts.grid(20)
    assert counts.plot(kind, cells, ax=ax, **options) is ax
    assert ax.has_data() and ax.get_title() and (kind in ("effect", "qq", "trace") or ax.get_aspect() == 1)
    assert not pyplot.get_fignums()


def test_maps_show_the_predictions(counts, new):
    for cells in (counts.grid(20), new):
        for kind in ("mean", "sd"):
            np.testing.assert_array_equal(mapped(counts, kind, cells), counts.predict(cells)[kind])
        np.testing.assert_array_equal(mapped(counts, "exceedance", cells, threshold=2), counts.exceedance(cells, 2))


def test_degrees_keep_their_shape(pacific):
    ax = pacific.plot()
    assert ax.get_aspect() == pytest.approx(2, rel=0.01) and np.ptp(ax.get_xlim()) < 11
    ax.figure.canvas.draw()
    pyplot.close(ax.figure)


def test_structure_maps_follow_the_draws(survey, fit_quickly, ax):
    counts = fit_quickly("z ~ x1", survey[:300], "poisson", regions=8, draws=20, tune=20)
    cells, field = counts.grid(20), counts._posterior.field
    square, values = field.layout.square, field.values

    def owners(shift):
        xy = square.inward(cells[["x", "y"]].to_numpy() + np.multiply(shift, 0.01 * square.extent))
        return np.linalg.norm(xy[:, None] - values["centres"][:, None], axis=-1).argmin(axis=-1)

    about = [owners(shift) for shift in [(1, 0), (-1, 0), (0, 1), (0, -1)]]
    # These regions have many edges, but add too little for the field to step at any.
    assert (np.ptp(about, axis=0) > 0).mean() > 0.05 > mapped(counts, "boundaries", cells).mean() * 10
    assert "the prior's" in " ".join(counts.plot("knots", cells, ax=ax).get_title().split())
    widths = (2 * np.take_along_axis(values["bandwidth"], owners((0, 0)), 1)) ** -0.5 * square.extent / 5
    np.testing.assert_allclose(mapped(counts, "bandwidth", cells), np.exp(np.log(widths).mean(axis=0)))
    knots = (values["knots"] >= 0).sum() / field.count
    assert 0.6 * knots < mapped(counts, "knots", cells) @ cells["cell_area"] < 1.02 * knots
    colours = mapped(counts, "regions", cells)
    assert len(set(zip(owners((0, 0))[-1], colours, strict=True))) == len(set(owners((0, 0))[-1]))


def test_effects_follow_the_coefficients(counts, ax):
    beta = counts.summary()["mean"]
    x, y = counts.plot("effect", ax=ax, covariate="x1").lines[0].get_data()
    assert np.polyfit(x, np.log(y), 1)[0] == pytest.approx(beta["x1"], abs=0.03)
    ax.clear()
    line, net = counts.plot("effect", ax=ax, covariate="gear").lines[0].get_ydata()
    assert [label.get_text() for label in ax.get_xticklabels()] == ["line", "net"]
    assert np.log(net / line) == pytest.approx(beta["gear[T.net]"], abs=0.02)


def test_calibration_bins_the_held_out_rows(counts, new, ax):
    predicted, observed = counts.plot("calibration", new, ax=ax).lines[0].get_data()
    assert len(predicted) == 10 and (np.diff(predicted) > 0).all()
    assert np.mean(observed) == pytest.approx(new["z"].mean())


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("traces", {}, "'calibration'"),
        ("exceedance", {}, "threshold="),
        ("mean", {"covariate": "x1"}, "effect"),
        ("effect", {"covariate": "depth"}, "'x1'"),
        ("roughness", {}, "roughness=True"),
    ],
)
def test_mistakes_open_no_figure(pacific, kind, options, message):
    with pytest.raises(ab.InputError, match=message):
        pacific.plot(kind, **options)
    assert not pyplot.get_fignums()


def test_a_residual_map_pools_the_rows_at_a_site(counts, new, ax):
    visits = pd.concat([new[:5].assign(z=500), new[:20]], ignore_index=True)
    shown = counts.plot("residuals", visits, ax=ax).collections[0].get_array()
    assert len(shown) == 20 and shown[:5].min() > 3 > abs(shown[5:]).mean()
    assert "pooled" in ax.get_title()
