"""The README's figures, copied from the tables of the benchmarks' page."""

from pathlib import Path

import pandas as pd

from .pages import markdown_table, read_table, replace_block


def _span(cells: pd.Series, form: str = "{:.2f}") -> str:
    """From the least to the greatest of the numbers that the cells start with."""
    numbers = cells.str.extract(r"([-+]?[\d.]+)")[0].astype(float)
    return " to ".join(dict.fromkeys(map(form.format, (numbers.min(), numbers.max()))))


def _share(cells: pd.Series) -> str:
    met, runs = cells.str.split(" of ", expand=True).astype(int).sum()
    return f"{met} of {runs}"


def text(page: Path) -> str:
    error, speed = read_table(page, "simulated")["over GPBoost"], read_table(page, "speed")
    uniform, small = error.index.str.match("stationary|blended"), speed.index.str.endswith(" 5,000")
    local = read_table(page, "parts")["Over neither"].filter(like="counts").drop("stationary, counts")
    in_time = read_table(page, "time-scores")
    converged = {
        block: read_table(page, block)["Converged"]
        for block in ("mixing", "real-mixing", "survey-mixing", "time-mixing", "totals")
    }
    figures = {
        "Error of the map over that without knots and cliffs: counts with peaks or cliffs": _span(local),
        "Error of the map over GPBoost's, uniform fields": _span(error[uniform]),
        "Error of the map over GPBoost's, uneven fields": _span(error[~uniform]),
        "Time over GPBoost's, 5,000 rows": _span(speed["Time over GPBoost's"][small]),
        "Gain in held-out log score over sdmTMB, four trawl surveys": _span(in_time["Gain over sdmTMB's"], "{:+.2f}"),
        "Held-out RMSE over sdmTMB's, the same surveys": _span(in_time["RMSE over sdmTMB's"]),
        "Time over sdmTMB's, cod and dogfish": _span(read_table(page, "time-speed")["Over sdmTMB's"]),
        "Points at which the 95% interval holds the true map": _span(read_table(page, "coverage")["ours"], "{:.1f}%"),
        "Fits that converge, simulated data": _share(converged.pop("mixing")),
        "Fits that converge, real data": _share(pd.concat(converged.values())),
    }
    return markdown_table(pd.DataFrame({"Measure": list(figures), "Result": list(figures.values())}))


def write(page: Path, readme: Path) -> None:
    replace_block(readme, "headlines", text(page))
