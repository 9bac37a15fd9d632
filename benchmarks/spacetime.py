"""Default fits to repeated surveys, beside sdmTMB: held-out scores, the cod index, and time."""

import time
import warnings
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import adaptbases_pymc as ab
from adaptbases_pymc.model.mixing import mixing_of

from . import cases, measure, sdmtmb_peer
from .ledger import PEERS, ROOT, scratch
from .pages import markdown_table, replace_block
from .sdmtmb_peer import Model

MODELS = {
    "cod": Model("pcod.csv", "density ~ 0 + factor(year) + depth_scaled + depth_scaled2", None, "iid", 10),
    "dogfish": Model("dogfish.csv", "catch_weight ~ s(log_depth)", "area_swept", "ar1", 10),
    "pollock": Model("pollock.csv", "catch ~ 0 + factor(year)", None, "iid", 25),
    "canary": Model("canary.csv", "catch_kg ~ 0 + factor(year)", "area_swept_ha", "iid", 25),
}
FAMILIES = ("tweedie", "delta_gamma")
_COD_CELL_KM2 = 4


class Split(NamedTuple):
    train: pd.DataFrame
    test: pd.DataFrame


def table_of(model: Model) -> pd.DataFrame:
    data = pd.read_csv(cases.DATA / model.file)
    # sdmTMB cannot predict from a smooth of an expression.
    return data.assign(log_depth=np.log(data["depth"])) if "depth" in data else data


def split(model: Model) -> Split:
    data = table_of(model)
    held = np.isin(np.arange(len(data)) % 10, (0, 3, 7))
    return Split(data[~held], data[held])


def fitted(model: Model, family: str, data: pd.DataFrame, cores: int, draws: int | None = None) -> ab.Fit:
    offset = f"log({model.offset})" if model.offset else None
    terms: dict[str, Any] = {"family": family, "offset": offset, "time": "year", "spacetime": model.spacetime}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ab.ConvergenceWarning)  # recorded with the mixing
        return ab.fit(
            model.formula, data, coords=("X", "Y"), **terms, draws=draws, seed=1, cores=cores, progressbar=False
        )


def _our_scores(model: Model, family: str, cores: int) -> dict[str, Any]:
    train, test = split(model)
    fit = fitted(model, family, train, cores)
    return measure.mixing(fit, cases.Case(model.file, model.formula, train, test, {})) | fit.score(test)


def _our_index(grid: pd.DataFrame, cores: int) -> dict[str, Any]:
    data = table_of(MODELS["cod"])
    began = time.perf_counter()
    fit = fitted(MODELS["cod"], "tweedie", data, cores)
    index = fit.total(grid, by="year", area=_COD_CELL_KM2, cores=cores).round().reset_index()
    found = {"seconds": time.perf_counter() - began, "faults": len(mixing_of(fit._posterior).faults)}
    _draw_for_readme(fit, grid)
    return found | index.to_dict("list")


def _draw_for_readme(fit: ab.Fit, grid: pd.DataFrame) -> None:
    figure = Figure(figsize=(11, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    fit.plot("mean", grid.assign(year=2017), ax=left, unit="km", sites=False)
    fit.plot("index", grid, area=_COD_CELL_KM2 / 1000, ax=right).set_ylabel("tonnes")
    figure.savefig(ROOT / "docs" / "figures" / "cod.png", dpi=90)


def measure_peer() -> None:
    """Only where sdmTMB is installed, and only what the repository lacks."""
    if not sdmtmb_peer.installed():
        return
    for (name, model), family in product(MODELS.items(), FAMILIES):
        PEERS.once(f"{name}-{family}/sdmtmb", partial(sdmtmb_peer.measure, model, family, **split(model)._asdict()))
    PEERS.once("cod-index/sdmtmb", _their_index)


def _their_index() -> dict[str, Any]:
    grid = pd.read_csv(cases.DATA / "pcod_grid.csv").assign(area=_COD_CELL_KM2)
    return sdmtmb_peer.measure(MODELS["cod"], "tweedie", train=table_of(MODELS["cod"]), grid=grid)


def _score_tables(cores: int) -> dict[str, pd.DataFrame]:
    ledger, scores, mixing = scratch("spacetime"), [], []
    for (name, model), family in product(MODELS.items(), FAMILIES):
        ours = ledger.once(f"{name}-{family}", partial(_our_scores, model, family, cores))
        theirs, label = PEERS.records()[f"{name}-{family}/sdmtmb"], {"Data": name, "Family": f"`{family}`"}
        scored = theirs["converged"]
        figures = {
            "Log score": f"{ours['log_score']:.3f}",
            "Gain over sdmTMB's": f"{ours['log_score'] - theirs['log_score']:+.3f}" if scored else "",
            "RMSE": f"{ours['rmse']:#.4g}",
            "RMSE over sdmTMB's": f"{ours['rmse'] / theirs['rmse']:.2f}" if scored else "",
            "Seconds": f"{ours['seconds']:.0f}",
        }
        scores.append(label | figures)
        mixing.append(label | measure.mixing_columns(pd.DataFrame([ours])))
    return {"time-scores": pd.DataFrame(scores), "time-mixing": pd.DataFrame(mixing)}


def _index_table(ours: dict[str, Any]) -> pd.DataFrame:
    mine, theirs = (
        pd.DataFrame({name: each[name] for name in ("mean", "lower", "upper")}, pd.Index(ours["year"], name="Year"))
        for each in (ours, PEERS.records()["cod-index/sdmtmb"])
    )
    table = pd.DataFrame(index=mine.index)
    for label, index in (("ours", mine), ("sdmTMB", theirs)):
        table[label] = [f"{mean:,.0f} ({lower:,.0f} to {upper:,.0f})" for mean, lower, upper in index.to_numpy() / 1000]
    return table.assign(Ratio=(mine["mean"] / theirs["mean"]).map("{:.2f}".format))


def _time_table(cod_seconds: float) -> pd.DataFrame:
    """The peer runs again, since a time from another machine would say nothing."""
    ledger, dogfish = scratch("spacetime"), MODELS["dogfish"]
    ours = {
        "cod, all rows: fit and index": cod_seconds,
        "dogfish, AR(1): fit": ledger.records()["dogfish-tweedie"]["seconds"],
    }
    peers = partial(_their_index), partial(sdmtmb_peer.measure, dogfish, "tweedie", train=split(dogfish).train)
    rows = []
    for (task, seconds), peer in zip(ours.items(), peers, strict=True):
        theirs = ledger.once(f"{task}/sdmtmb", peer)["seconds"]
        rows.append(
            {"Task": task, "Seconds": f"{seconds:.0f}", "Over sdmTMB's": f"{seconds / theirs:.2f} ({theirs:.0f} s)"}
        )
    return pd.DataFrame(rows)


def run(page: Path, cores: int) -> None:
    measure_peer()
    tables = _score_tables(cores)
    index = scratch("spacetime").once(
        "cod-index", partial(_our_index, pd.read_csv(cases.DATA / "pcod_grid.csv"), cores)
    )
    tables["cod-index"] = _index_table(index)
    if sdmtmb_peer.installed():
        tables["time-speed"] = _time_table(index["seconds"])
    for block, table in tables.items():
        replace_block(page, block, markdown_table(table))
