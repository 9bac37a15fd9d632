"""`adaptbases demo`: the whole path from a survey to a map, with the truth at hand."""

from argparse import Namespace
from typing import Any

import numpy as np

from .. import fitting
from ..api import posterior_of
from ..errors import whole_number
from ..inputs.simulation import simulate
from ..model.scores import auc
from . import files, flags
from .console import show_table

_HELD_OUT = 1000
# Simulated with the survey, only to draw the true map.
_TRUTH_POINTS = 60_000


def demo(options: Namespace) -> None:
    files.check_output(options, files.PICTURES)
    rows = whole_number("--rows", options.rows, 100)
    arguments: dict[str, Any] = {"seed": 1} | flags.given(options, *flags.RUN)
    files.progress(options, f"Simulating presence at {rows:,} sites, and {_HELD_OUT:,} more to hold out.")
    survey = simulate("escarpment", rows + _HELD_OUT + _TRUTH_POINTS, seed=arguments["seed"])
    train, test = survey[:rows], survey[rows : rows + _HELD_OUT]
    files.progress(options, "Fitting z ~ x1 + x2.")
    fit = fitting.fit(
        "z ~ x1 + x2",
        train,
        coords=("x", "y"),
        family="bernoulli",
        progressbar=not options.quiet,
        **arguments,
    )
    if posterior_of(fit).interrupted:
        raise KeyboardInterrupt

    print(f"Fitted {rows:,} rows in {fit.seconds:.0f} s. The true coefficients of x1 and x2 are 1.\n")
    show_table(fit.summary())
    scores, predicted = fit.score(test), fit.predict(test, cores=options.cores)
    z, truth = test["z"].to_numpy(), test["mean"].to_numpy()
    best = {
        "rmse": np.sqrt(np.mean((z - truth) ** 2)),
        "log_score": np.log(np.where(z, truth, 1 - truth)).mean(),
        "auc": auc(z, np.ones(len(z)), truth),
    }
    print(f"\nScores on {_HELD_OUT:,} held-out rows:")
    for name, label in (("auc", "AUC"), ("rmse", "RMSE"), ("log_score", "log score")):
        print(f"  {label:<10}{scores[name]:7.3f}   (the true probabilities score {best[name]:.3f})")
    covered = test["eta"].between(predicted["eta_lower"], predicted["eta_upper"]).mean()
    print(f"  The 95% intervals hold the true linear predictor at {covered:.0%} of them.")

    print("\nThe truth has one peak, at x = 1.4, y = 1.3, of height 4 and width 0.22. The knots found:")
    show_table(fit.hotspots())

    figure = files.new_figure(11, 8.5)
    true_map, *axes = figure.subplots(2, 2).flat
    cells = fit.grid(x1=0, x2=0)
    for ax, kind in zip(axes, ("mean", "knots", "boundaries"), strict=True):
        fit.plot(kind, cells, ax=ax, sites=False, scale_bar=False)
    probability = 1 / (1 + np.exp(-survey["field"]))
    shown = true_map.hexbin(survey["x"], survey["y"], probability, gridsize=70, cmap="viridis", linewidths=0.2)
    for artist in (shown, axes[0].collections[0]):
        artist.set_clim(0, 1)
    true_map.set(title="True probability", xlabel="x", ylabel="y", xlim=(0, 5), ylim=(0, 5), aspect=1)
    files.write_figure(figure, options)
