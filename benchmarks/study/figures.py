"""The study's figures: gains over the baseline, and the paper's surfaces and elbow on one data set."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import adaptbases_pymc as ab

from ..cases import Case, simulated
from . import methods
from .tables import LABELS, TYPES, gains

_BLUE, _ORANGE, _GREEN = "#0072B2", "#D55E00", "#009E73"
_MAPPED = ("paper-49", "default")
_MAPPED_POINTS, _MARKED_POINTS = 20_000, 1000


def draw_all(results: pd.DataFrame, rows: int, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    figures = {
        "gains": _gains(results),
        "binary": _surfaces(_densely_held_out("bernoulli", rows), "mean", "", "probability"),
        "counts": _surfaces(_densely_held_out("poisson", rows), "eta", "eta_", "log intensity"),
        "elbow": _elbow(simulated("blended", "bernoulli", 1, rows)),
    }
    for name, figure in figures.items():
        figure.savefig(folder / f"study-{name}.png", dpi=80, bbox_inches="tight")


def _gains(results: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(12, 4), layout="constrained")
    ours, theirs = gains(results, "rmse")
    clustered = [f"paper-{count}" for count in methods.REGIONS]
    for ax, (kind, name) in zip(figure.subplots(1, 4), TYPES.items(), strict=True):
        mean, reach = ours.loc[kind].mean(), 2 * ours.loc[kind].sem().fillna(0)
        ax.axhline(0, color="0.7", linewidth=1)
        ax.plot(methods.REGIONS, theirs.loc[clustered, kind], "s-", color="black", label="Published")
        ax.errorbar(methods.REGIONS, mean[clustered], reach[clustered], fmt="o-", color=_BLUE, label="Rerun")
        ax.errorbar(52, mean["unmerged"], reach["unmerged"], fmt="D", color=_BLUE, label="Rerun, unmerged")
        for leak, place, marker in zip(methods.LEAKS, (49, 52), "oD", strict=True):
            ax.errorbar(place, mean[leak], reach[leak], fmt=marker, color=_ORANGE, label=LABELS[leak])
        ax.axhline(mean["default"], color=_GREEN, linestyle="--", label=LABELS["default"])
        ax.axhline(mean[methods.TRUTH], color="0.4", linestyle=":", label=LABELS[methods.TRUTH])
        ax.set(title=name, xlabel="K", xticks=methods.REGIONS)
    figure.axes[0].set_ylabel("RMSE minus the bisquare's (lower is better)")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=7, frameon=False)
    return figure


def _densely_held_out(family: str, rows: int) -> Case:
    """The first replicate's field, with enough held-out points to fill a map."""
    data = ab.simulate("blended", rows + _MAPPED_POINTS, family=family, seed=1)
    return replace(simulated("blended", family, 1, rows), train=data[:rows], test=data[rows:])


def _surfaces(case: Case, truth: str, prefix: str, quantity: str) -> Figure:
    """`truth` is a column of the simulation, and `prefix` picks the predicted columns on the same scale."""
    figure = Figure(figsize=(14, 5.6), layout="constrained")
    test, predictions = case.test, [methods.fit(method, case).predict(case.test) for method in _MAPPED]
    low, high = test[truth].quantile([0.005, 0.995])
    widest = max(predicted[f"{prefix}sd"].quantile(0.995) for predicted in predictions)
    for axes, method, predicted in zip(figure.subplots(len(_MAPPED), 5), _MAPPED, predictions, strict=True):
        mean, reach = predicted[f"{prefix}mean"], (high - low) / 2
        _map(axes[0], test, test[truth], f"True {quantity}", "viridis", (low, high))
        _map(axes[1], test, mean, "Posterior mean", "viridis", (low, high))
        _map(axes[2], test, predicted[f"{prefix}sd"], "Posterior sd", "magma", (0, widest))
        _map(axes[3], test, mean - test[truth], "Mean minus truth", "RdBu_r", (-reach, reach))
        covered = methods.covered(predicted, test)
        missed = test[:_MARKED_POINTS][~covered[:_MARKED_POINTS]]
        axes[4].scatter(missed["x"], missed["y"], 10, "black", marker="x", linewidths=0.7)
        axes[4].set_title(f"Not covered: {1 - covered.mean():.0%}")
        axes[0].set_ylabel(LABELS[method], fontsize="large")
        for ax in axes:
            ax.set(xlim=(0, 5), ylim=(0, 5), xticks=[], yticks=[], aspect=1)
    return figure


def _map(ax: Axes, at: pd.DataFrame, values: pd.Series, title: str, colours: str, limits: tuple[float, float]) -> None:
    dots = ax.scatter(at["x"], at["y"], 9, np.asarray(values), marker="s", linewidths=0, cmap=colours)
    dots.set_clim(*limits)
    ax.figure.colorbar(dots, ax=ax, shrink=0.75)
    ax.set_title(title)


def _elbow(case: Case) -> Figure:
    figure = Figure(figsize=(7, 4), layout="constrained")
    ab.choose_regions(case.formula, case.train, cores=1, progressbar=False, **case.arguments).plot(figure.subplots())
    return figure
