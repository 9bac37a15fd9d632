"""A regression without the field: the source of the paper's residuals, and of starting values."""

import numpy as np
from scipy import optimize

from ..sampler.likelihood import CompiledLikelihood


def fit_glm(
    family: str, X: np.ndarray, offset: np.ndarray, y: np.ndarray, trials: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Coefficients of standardised columns. A slight ridge keeps them finite when the data are separated."""
    if not X.shape[1]:
        return np.empty(0)
    likelihood = CompiledLikelihood(family, y, trials, weights, [slice(None)])
    if family == "gaussian":
        likelihood.set_dispersion(1.0)
    ridge = 0.01

    def cost(beta: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope, _ = likelihood.expand(offset + X @ beta)
        return ridge * beta @ beta / 2 - value.sum(), ridge * beta - slope @ X

    def hessian(beta: np.ndarray) -> np.ndarray:
        return (X.T * likelihood.expand(offset + X @ beta)[2]) @ X + ridge * np.eye(len(beta))

    options = {"gtol": 1e-6 * len(y), "maxiter": 100}
    return optimize.minimize(
        cost, np.zeros(X.shape[1]), jac=True, hess=hessian, method="trust-exact", options=options
    ).x
