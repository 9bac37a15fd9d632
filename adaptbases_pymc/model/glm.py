"""A regression without the field: the source of the paper's residuals, and of starting values."""

import numpy as np
from scipy import optimize

from ..families import Family
from ..families.compiled_likelihood import FamilyLikelihood


def starting_likelihood(family: Family, y: np.ndarray, trials: np.ndarray, weights: np.ndarray) -> FamilyLikelihood:
    likelihood = FamilyLikelihood(family, y, trials, weights)
    likelihood.condition({parameter.name: np.asarray(parameter.start) for parameter in family.parameters})
    return likelihood


def fit_glm(likelihood: FamilyLikelihood, X: np.ndarray, offset: np.ndarray, ridge: float = 0.01) -> np.ndarray:
    """Coefficients of standardised columns. A slight ridge keeps them finite when the data are separated."""
    if not X.shape[1]:
        return np.empty(0)

    def cost(beta: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope, _ = likelihood.expand(offset + X @ beta)
        return ridge * beta @ beta / 2 - value.sum(), ridge * beta - slope @ X

    def hessian(beta: np.ndarray) -> np.ndarray:
        return (X.T * likelihood.expand(offset + X @ beta)[2]) @ X + ridge * np.eye(len(beta))

    options = {"gtol": 1e-6 * len(X), "maxiter": 100}
    return optimize.minimize(
        cost, np.zeros(X.shape[1]), jac=True, hess=hessian, method="trust-exact", options=options
    ).x
