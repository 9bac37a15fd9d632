"""Refusing a design matrix whose coefficients the data cannot tell apart."""

import numpy as np
from scipy.linalg import solve_triangular

from ...errors import InputError, Message
from ..data.columns import term_listing

# A column is redundant when the columns before it leave less than this share of its variance.
_LEAST_VARIANCE = 1e-12
_ROWS_AT_ONCE = 20_000


def check_full_rank(matrix: np.ndarray, names: list[str]) -> None:
    rows, width = matrix.shape
    if width > rows:
        raise InputError(f"The formula has {width:,} coefficients but there are only {rows:,} rows. Use fewer terms.")
    has_intercept = "Intercept" in names
    low, high = matrix.min(axis=0), matrix.max(axis=0)
    size = np.maximum(abs(low), abs(high))
    for name, span, largest in zip(names, high - low, size, strict=True):
        if name == "Intercept":
            continue
        if largest == 0:
            raise InputError.of(
                "{!r:term} is constant at zero, so its effect cannot be estimated. Remove the term, or merge "
                "levels if it is a combination that never occurs.",
                name,
            )
        if has_intercept and span <= 1e-14 * largest:
            raise InputError.of("{!r:term} is constant, and so collinear with the intercept. Remove it.", name)

    # Centring keeps a covariate such as a northing, large beside its spread, apart from the intercept.
    centre = np.where(np.array(names) == "Intercept", 0, matrix.mean(axis=0) * has_intercept)
    products = np.zeros((width, width))
    for start in range(0, rows, _ROWS_AT_ONCE):
        block = (matrix[start : start + _ROWS_AT_ONCE] - centre) / size
        products += block.T @ block
    norms = np.sqrt(products.diagonal())
    _check_in_order(products / np.outer(norms, norms), names)


def _check_in_order(correlation: np.ndarray, names: list[str]) -> None:
    """A Cholesky factorisation without pivoting, so that the later of two equal columns is blamed."""
    lower = np.zeros_like(correlation)
    for j, name in enumerate(names):
        lower[j:, j] = correlation[j:, j] - lower[j:, :j] @ lower[j, :j]
        if lower[j, j] < _LEAST_VARIANCE:
            shares = abs(solve_triangular(lower[:j, :j].T, lower[j, :j]))
            partners = [names[k] for k in np.flatnonzero(shares > 1e-4 * shares.max())]
            raise InputError(
                Message(
                    "{!r:term} is collinear with {}: it can be computed from them, ", name, term_listing(partners, 8)
                )
                + "so their effects cannot be told apart. Remove one of them from the formula."
            )
        lower[j:, j] /= np.sqrt(lower[j, j])
