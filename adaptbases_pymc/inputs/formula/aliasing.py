"""Leaving out the columns that nested or incompletely crossed categories make redundant, as R's glm does."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from ...errors import InputError
from ..data.columns import listing, name_rows
from ..data.doubts import doubt
from .collinearity import check_full_rank

# For each column that is left out, the kept columns and weights that gave it in the fitted rows. An empty one has none.
Aliases = dict[str, dict[str, float]]

_TOLERANCE = 1e-10
_ROWS_AT_ONCE = 20_000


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
