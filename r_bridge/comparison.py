"""The result of `compare`: held-out rows in, scores with paired standard errors out."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from adaptbases_pymc.errors import InputError
from adaptbases_pymc.model.scores import summarise

# The scores that the plot can show: a name for the axis, and the sign of an improvement.
_PLOTTED = {
    "rmse": ("RMSE", -1),
    "log_score": ("log score", 1),
    "auc": ("AUC", 1),
    "eta_rmse": ("RMSE of eta", -1),
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """`points` has a row for each method and held-out row, and `runs` one for each method and fold."""

    points: pd.DataFrame
    runs: pd.DataFrame
    family: str

    @classmethod
    def merge(cls, parts: Iterable["Comparison"]) -> "Comparison":
        """Join comparisons of different methods on the same rows, such as ones cached earlier."""
        parts = list(parts)
        runs = pd.concat([part.runs for part in parts], ignore_index=True)
        if len({part.family for part in parts}) > 1 or runs.duplicated(["method", "fold"]).any():
            raise InputError("Only comparisons of one family, with different method labels, can be merged.")
        return cls(pd.concat([part.points for part in parts]), runs, parts[0].family)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row a method. `*_diff` is its score minus the first method's, and `*_se` the error of that."""
        by_method = dict(iter(self.points.groupby("method", sort=False)))
        first = next(iter(by_method.values()))
        base = _scores(first, self.family)
        table = {}
        for method, points in by_method.items():
            if not points[["fold", "observed"]].equals(first[["fold", "observed"]]):
                raise InputError(f"{method} was scored on other rows than the first method, so they do not pair.")
            scores = _scores(points, self.family)
            runs = self.runs[self.runs["method"] == method]
            row = {name: value for name, (value, _) in scores.items()}
            row["seconds"] = runs["seconds"].mean()
            row["ess_per_second"] = runs["ess"].mean() / row["seconds"]
            for name, (value, influence) in scores.items():
                row[f"{name}_diff"] = value - base[name][0]
                row[f"{name}_se"] = (influence - base[name][1]).std(ddof=1) * len(points) ** 0.5
            table[method] = row
        return pd.DataFrame.from_dict(table, orient="index").rename_axis("method")

    def plot(self, ax: Any = None, *, score: str = "log_score") -> Any:
        """Plot each method's difference from the first, with a 95% interval, against its time."""
        from matplotlib import pyplot, ticker

        table = self.table
        choices = [name for name in _PLOTTED if name in table]
        if score not in choices:
            raise InputError(f"score={score!r} cannot be plotted. Choose one of: {', '.join(choices)}.")
        title, better = _PLOTTED[score]
        if ax is None:
            _, ax = pyplot.subplots(figsize=(7, 4), layout="constrained")
        ax.axhline(0, color="0.7", linewidth=1)
        for (method, row), marker in zip(table.iterrows(), "osD^vP*X" * len(table), strict=False):
            reach = stats.norm.ppf(0.975) * row[f"{score}_se"]
            ax.errorbar(row["seconds"], row[f"{score}_diff"], reach, fmt=marker, capsize=3, label=method)
        ax.set(
            xscale="log",
            xlim=(table["seconds"].min() / 2.5, table["seconds"].max() * 2.5),
            xlabel="seconds to fit",
            ylabel=f"{title} minus that of {table.index[0]}",
            title=f"Paired differences, 95% intervals ({'higher' if better > 0 else 'lower'} is better)",
        )
        ax.xaxis.set(
            major_locator=ticker.LogLocator(subs=(1, 3)),
            major_formatter="{x:g}",
            minor_formatter=ticker.NullFormatter(),
        )
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        return ax

    def __repr__(self) -> str:
        return self.table.T.to_string(float_format="{:.4g}".format)


# A score, and each row's influence on it. To first order the score's error is the sum of the influences,
# so subtracting two methods' influences row by row gives the error of their difference.
_Score = tuple[float, pd.Series]


def _scores(points: pd.DataFrame, family: str) -> dict[str, _Score]:
    points = points.reset_index(drop=True)
    scores = {"rmse": _root_mean_square(points["observed"] - points["expected"])}
    if (auc := summarise(points, family).get("auc")) is not None:
        scores["auc"] = auc, _auc_influence(points, auc)
    scores["log_score"] = _mean(points["log_score"])
    scores["coverage"] = _mean(points["covered"])
    if "eta_true" in points:
        scores["eta_rmse"] = _root_mean_square(points["eta_mean"] - points["eta_true"])
        scores["eta_coverage"] = _mean(points["eta_true"].between(points["eta_lower"], points["eta_upper"]))
    return scores


def _mean(values: pd.Series) -> _Score:
    mean = float(values.mean(skipna=False))
    return mean, (values - mean) / len(values)


def _root_mean_square(errors: pd.Series) -> _Score:
    square, influence = _mean(errors**2)
    return square**0.5, influence / (2 * square**0.5)


def _auc_influence(points: pd.DataFrame, auc: float) -> pd.Series:
    """DeLong's placement values, summed over the trials of a row."""
    wins, losses = points["observed"], points["trials"] - points["observed"]
    if np.isnan(auc):
        return wins * np.nan
    group = stats.rankdata(points["mean"], method="dense").astype(int) - 1

    def share_below(counts: pd.Series) -> np.ndarray:
        totals = np.bincount(group, counts)
        return ((np.cumsum(totals) - totals / 2) / totals.sum())[group]

    return wins * (share_below(losses) - auc) / wins.sum() + losses * (1 - share_below(wins) - auc) / losses.sum()
