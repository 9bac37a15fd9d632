"""The study's tables: means over replicates with their standard errors, beside the published figures."""

import pandas as pd

from . import methods
from .published import published

TYPES = {
    ("blended", "bernoulli"): "Nonstationary binary",
    ("stationary", "bernoulli"): "Stationary binary",
    ("blended", "poisson"): "Nonstationary counts",
    ("stationary", "poisson"): "Stationary counts",
}
LABELS = {
    "bisquare": "Bisquare",
    methods.SPNNGP: "spNNGP",
    **{f"paper-{count}": f"K = {count}" for count in methods.REGIONS},
    "unmerged": "K = 49, unmerged",
    "default": "Default preset",
    methods.TRUTH: "True field",
    "leak": "Leak: K = 49",
    "leak-unmerged": "Leak: K = 49, unmerged",
}
_ONLY_DRAWN = ("paper-16", "paper-36", "unmerged", "leak-unmerged")


def by_replicate(results: pd.DataFrame, score: str, length: int = 1) -> pd.DataFrame:
    """A column a method, and a row for each (design, family, seed), so that columns subtract in pairs."""
    chosen = results[results["length"] == length]
    return chosen.pivot(index=["design", "family", "seed"], columns="method", values=score).dropna(axis=1, how="all")


def gains(results: pd.DataFrame, score: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Ours and the paper's, less the bisquare baseline. Pairing removes most of the noise between data sets."""
    ours, theirs = by_replicate(results, score), published(score)
    ours = ours.drop(columns="bisquare").sub(ours["bisquare"], axis=0)
    return ours, theirs.drop("bisquare") - theirs.loc["bisquare"]


def tables(results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """By the name of their block in the page."""
    formats = {"auc": ".3f", "rmse": ".3f", "eta_rmse": ".3f", "eta_coverage": ".2f", "sd": ".3f"}
    found = {score: beside(by_replicate(results, score), published(score), form) for score, form in formats.items()}
    found["replicates"] = _replicates(results)
    found["leak"] = _leak(results)
    found["longer"] = _longer(results) if (results["length"] > 1).any() else pd.DataFrame(columns=["Not run"])
    return found


def _cell(values: pd.Series, form: str) -> str:
    values = values.dropna()
    if len(values) < 2:
        return "".join(format(value, form) for value in values)
    return f"{values.mean():{form}} ({values.sem():{form.lstrip('+')}})"


def _cells(values: pd.DataFrame, form: str) -> pd.DataFrame:
    """A row for each column of `values`, and a column for each data type that has any."""
    groups = dict(iter(values.dropna(how="all").groupby(["design", "family"])))
    return pd.DataFrame(
        {
            name: {column: _cell(groups[kind][column], form) for column in values}
            for kind, name in TYPES.items()
            if kind in groups
        }
    )


def beside(ours: pd.DataFrame, theirs: pd.DataFrame, form: str) -> pd.DataFrame:
    """Our means and standard errors, each column followed by the paper's where it has one."""
    table = _cells(ours, form)
    for kind, name in TYPES.items():
        if name in table and theirs[kind].notna().any():
            figures = theirs[kind].dropna().map(lambda value: f"*{value:{form}}*")
            table = table.reindex(table.index.union(figures.index))
            table.insert(list(table).index(name) + 1, f"{name} ", figures)
    table = table.loc[[method for method in LABELS if method in table.index and method not in _ONLY_DRAWN]].rename(
        index=LABELS
    )
    return table.rename(columns=lambda name: name if name in TYPES.values() else "*Paper*").rename_axis("Method")


def _replicates(results: pd.DataFrame) -> pd.DataFrame:
    peer, longer = results["method"] == methods.SPNNGP, results["length"] > 1
    parts = {"Every method but spNNGP": ~peer, "spNNGP": peer, "Longer chains": longer}
    counts = {name: results[rows].groupby(["design", "family"])["seed"].nunique() for name, rows in parts.items()}
    table = pd.DataFrame({name: [count.get(kind, 0) for kind in TYPES] for name, count in counts.items()})
    return table.set_axis(list(TYPES.values())).T.rename_axis("Replicates")


def _leak(results: pd.DataFrame) -> pd.DataFrame:
    effects: dict[str, pd.Series] = {}
    for score, title in {"auc": "AUC", "rmse": "RMSE of the response", "eta_rmse": "RMSE of eta"}.items():
        values = by_replicate(results, score)
        for leak, honest in methods.LEAKS.items():
            effects[f"{title}; {LABELS[honest]}"] = values[leak] - values[honest]
    return _cells(pd.DataFrame(effects), "+.3f").rename_axis("Change from the leak")


def _longer(results: pd.DataFrame) -> pd.DataFrame:
    effects: dict[str, pd.Series] = {}
    for score, title in {"auc": "AUC", "eta_rmse": "RMSE of eta", "eta_coverage": "Coverage"}.items():
        short, long = by_replicate(results, score), by_replicate(results, score, results["length"].max())
        effects |= {f"{title}; {LABELS[method]}": long[method] - short[method] for method in long}
    return _cells(pd.DataFrame(effects), "+.3f").rename_axis("Change from the longer chain")
