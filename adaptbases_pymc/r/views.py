"""The numbers behind R's checks, tables and report."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._util.memory import check_draws_fit
from ..api import Fit, posterior_of
from ..errors import whole_number
from ..validation.comparing import compare
from ..workflow.checks.loo import Pointwise, efficiency, log_likelihood, loo
from ..workflow.predict import field_range
from ..workflow.predict.linked_columns import agreeing
from ..workflow.predict.residuals import informative, moments, one_draw
from ..workflow.report.default_cells import default_cells, has_own_outline
from ..workflow.report.report import write_report
from ..workflow.report.words import Wording
from .ground import cells_from_r
from .packing import unpack
from .plots import effect_chart
from .spelling import in_r

_TOO_MANY = "Use ab_cross_validate, or fit with fewer draws and more sweeps."


def check(fit: Fit) -> pd.DataFrame:
    return fit.check()._spelt(in_r)


def leave_one_out(fit: Fit) -> dict[str, object]:
    found, unreliable = loo(posterior_of(fit))
    return Pointwise.of(found)._asdict() | {"unreliable": unreliable}


def pointwise(fit: Fit) -> dict[str, object]:
    """The log likelihood as the loo package takes it: (draw, chain, row)."""
    found = log_likelihood(posterior_of(fit), _TOO_MANY)
    values = found.draws["response"].to_numpy().swapaxes(0, 1)
    return {"values": values, "fitted": found.fitted, "efficiency": efficiency(posterior_of(fit))}


def waic_parts(fit: Fit) -> dict[str, float]:
    """The parameters count those that were integrated out, so that the density less them estimates the elpd."""
    found = log_likelihood(posterior_of(fit), _TOO_MANY)
    values, density = found.values, found.fitted.sum()
    elpd = special.logsumexp(values, axis=0) - np.log(len(values)) - values.var(axis=0, ddof=1)
    return {"density": density, "parameters": density - elpd.sum(), "rows": len(elpd)}


def ranking(fits: Mapping[str, Fit]) -> dict[str, object]:
    table = compare(fits)
    return {"table": table.reset_index(), "note": table.attrs["note"]}


def dharma(fit: Fit, count: float, seed: int) -> dict[str, Any]:
    """The arguments of createDHARMa. All are of one draw, at which the fitted rows are like any simulation."""
    posterior, count = posterior_of(fit), whole_number("nsim", count, 1)
    rows, (draw, rng) = posterior.training, one_draw(posterior, seed)
    check_draws_fit(count, len(rows.xy))
    simulated, counted = np.empty((len(rows.xy), count)), informative(rows)
    for chosen in posterior.field.chunks(rows.xy):
        simulated[chosen] = posterior.response_distribution(rows, chosen, draw.repeat(count)).draw(rng).T
    return {
        "simulatedResponse": simulated[counted],
        "observedResponse": np.asarray(rows.y)[counted],
        "fittedPredictedResponse": moments(posterior, rows, draw)[0][counted],
        "integerResponse": posterior.family.whole,
    }


def response_limits(fit: Fit, new: pd.DataFrame | None, level: float, seed: int, groups: bool) -> pd.DataFrame:
    """Values that a response can take. Those of binomial data are shares of the trials, like its mean."""
    draws = fit.draws(new, "response", seed=seed, groups=groups).to_numpy()
    limits = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=(0, 1), method="inverted_cdf")
    trials = np.asarray(posterior_of(fit).rows(new, groups).trials)
    return pd.DataFrame((limits / np.where(trials > 0, trials, np.nan)).T, columns=["lower", "upper"])


def field(fit: Fit, level: float) -> pd.DataFrame:
    return fit.field(level).reset_index()


def field_words(fit: Fit) -> str:
    return field_range.field_words(posterior_of(fit))


def residuals(fit: Fit, kind: str, seed: int | None) -> pd.Series:
    values = fit.residuals(kind, seed)
    # As in glm, a binomial response residual is a difference of proportions.
    return values / fit.data[fit.design.trials] if kind == "response" and fit.design.trials else values


def parameters(fit: Fit, level: float) -> pd.DataFrame:
    return fit.parameters(level).rename_axis("name").reset_index()


def held_together(data: pd.DataFrame, held: dict[str, float], chosen: list[str]) -> dict[str, float]:
    return agreeing(data, held, chosen)


def private_cells(fit: Fit) -> pd.DataFrame | None:
    if has_own_outline(posterior_of(fit)):
        return None
    return default_cells(posterior_of(fit), sites=False)[list(fit.design.coords)]


def report(
    fit: Fit,
    path: str,
    new: pd.DataFrame,
    formula: str,
    coefficients: list[str],
    covariates: list[str],
    held: str,
    effects: list[dict[str, Any]],
    times: list[str] | None,
    summed: pd.DataFrame,
    cautions: list[str] | None,
    gaps: list[float] | None,
    **options: Any,
) -> None:
    charts = {each["name"]: partial(effect_chart, fit, **unpack(each)) for each in effects}
    wording = Wording(formula, coefficients, covariates, held, times, charts, in_r)
    summed = cells_from_r(fit, summed, gaps)
    write_report(posterior_of(fit), path, new, wording=wording, cautions=cautions or (), summed=summed, **options)


ACTIONS = (
    *(check, leave_one_out, pointwise, waic_parts, ranking, dharma, residuals, response_limits, parameters),
    *(field, field_words, held_together, private_cells, report),
)
