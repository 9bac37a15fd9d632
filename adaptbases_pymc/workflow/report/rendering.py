"""Templates, filled in with everything escaped, for the report and for notebooks."""

from functools import cache

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from ...model.mixing import mixing_of
from ...model.posterior import Posterior
from ..predict import summaries
from ..predict.units import rounded
from .words import model_words


def render(template: str, **values: object) -> str:
    # A lone surrogate, from a badly decoded file, could not be written.
    return _environment().get_template(template).render(values).encode(errors="backslashreplace").decode()


@cache
def _environment() -> Environment:
    loader = PackageLoader("adaptbases_pymc.workflow.report")
    found = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    found.filters |= {"number": rounded, "cells": _cells}
    return found


def _cells(table: pd.DataFrame) -> list[tuple[str, list[str]]]:
    """Each row's label, and its values as text."""
    styles = {"ess": "{:,.0f}".format, "r_hat": "{:.3f}".format}
    return [
        (
            ":".join(map(str, label)) if isinstance(label, tuple) else str(label),
            [
                value if isinstance(value, str) else styles.get(name, rounded)(value)
                for name, value in zip(table.columns, values, strict=True)
            ],
        )
        for label, *values in table.itertuples(name=None)
    ]


def fit_html(posterior: Posterior) -> str:
    return render(
        "fit.html",
        formula=posterior.design.formula,
        words=model_words(posterior),
        coefficients=summaries.coefficients(posterior),
        parameters=summaries.parameters(posterior),
        trouble=mixing_of(posterior).advice if mixing_of(posterior).faults else "",
    )
