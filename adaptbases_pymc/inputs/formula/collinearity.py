"""Columns that the data cannot tell apart. Those of categories are left out, as in R's glm, and others refused."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from ...errors import InputError, Message, doubt
from ..data.columns import listing, name_rows, term_listing

# A column is redundant when the columns before it leave less than this share of its variance.
_LEAST_VARIANCE = 1e-12
_ROWS_AT_ONCE = 20_000
# For each column that is left out, the kept columns and weights that gave it in the fitted rows. An empty one has none.
Aliases = dict[str, dict[str, float]]

_TOLERANCE = 1e-10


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


@dataclass(frozen=True)
class Origin:
    """What the term that gave a column is made of."""

    categories: int
    numbers: int
    nested: bool  # written as one category within another, so that redundant columns are expected

    @property
    def crosses_a_category(self) -> bool:
        return self.categories > 0 and self.categories + self.numbers > 1


def find_aliases(matrix: np.ndarray, names: list[str], origins: dict[str, Origin]) -> Aliases:
    """The columns of categories that earlier columns give. Other collinearity is left to be refused."""
    if not any(origin.categories for origin in origins.values()) or not np.isfinite(matrix).all():
        return {}
    try:
        check_full_rank(matrix, names)
    except InputError:
        found = _dependent_columns(matrix, names)
    else:
        return {}
    aliases = {}
    for name, partners in found.items():
        origin = origins[name]
        among_categories = origin.categories and not any(origins[partner].numbers for partner in partners)
        if origin.crosses_a_category or among_categories:
            aliases[name] = partners
    return aliases


def warn_of_aliases(aliases: Aliases, origins: dict[str, Origin]) -> None:
    if unexpected := [name for name in aliases if not origins[name].nested]:
        doubt(
            f"The data cannot estimate {listing(unexpected)}: each is empty, or collinear with earlier terms. They are "
            "left out, and the other coefficients take up their effects. Merge levels, remove a term, or write "
            "nested categories as outer/inner."
        )


def breaks_aliases(matrix: np.ndarray, names: list[str], aliases: Aliases) -> np.ndarray:
    """The rows whose prediction depends on which of the redundant columns were left out."""
    position = {name: number for number, name in enumerate(names)}
    broken = np.zeros(len(matrix), bool)
    for name, partners in aliases.items():
        parts = matrix[:, [position[partner] for partner in partners]] * list(partners.values())
        broken |= abs(matrix[:, position[name]] - parts.sum(axis=1)) > 1e-6 * abs(parts).sum(axis=1)
    return broken


def warn_of_new_combinations(index: pd.Index, broken: np.ndarray, columns: list[str]) -> None:
    if broken.any():
        doubt(
            f"The combination of {listing(columns)} in {name_rows(index, broken)} is not in the fitted data, so the "
            "prediction there is arbitrary. Use combinations that were fitted."
        )


def _dependent_columns(matrix: np.ndarray, names: list[str]) -> Aliases:
    """Gram-Schmidt in the columns' order, on the triangle of a QR factorisation: it has their lengths and angles."""
    size = abs(matrix).max(axis=0)
    size[size == 0] = 1
    triangle = np.empty((0, len(names)))
    for start in range(0, len(matrix), _ROWS_AT_ONCE):
        triangle = np.linalg.qr(np.vstack([triangle, matrix[start : start + _ROWS_AT_ONCE] / size]), mode="r")
    basis = np.zeros((len(triangle), len(triangle)))
    upper = np.zeros_like(basis)
    kept: list[int] = []
    found = {}
    for j, column in enumerate(triangle.T):
        rank = len(kept)
        along = basis[:rank] @ column
        along += basis[:rank] @ (column - along @ basis[:rank])  # a second pass removes the first's rounding
        rest = column - along @ basis[:rank]
        length = np.linalg.norm(rest)
        if length > _TOLERANCE * np.linalg.norm(column):
            basis[rank], upper[:rank, rank], upper[rank, rank] = rest / length, along, length
            kept.append(j)
            continue
        weights = solve_triangular(upper[:rank, :rank], along) if rank else along
        partners = [(k, weight) for k, weight in zip(kept, weights, strict=True) if abs(weight) > 1e-8]
        found[names[j]] = {names[k]: float(weight * size[j] / size[k]) for k, weight in partners}
    return found
