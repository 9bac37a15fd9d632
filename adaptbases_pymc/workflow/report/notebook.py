"""What a notebook shows of a fit and of its checks."""

from ...model.mixing import mixing_of
from ...model.posterior import Posterior
from ..predict import summaries
from .rendering import render
from .words import model_words


def fit_html(posterior: Posterior) -> str:
    return render(
        "fit.html",
        formula=posterior.design.formula,
        words=model_words(posterior),
        coefficients=summaries.coefficients(posterior),
        parameters=summaries.parameters(posterior),
        trouble=mixing_of(posterior).advice if mixing_of(posterior).faults else "",
    )
