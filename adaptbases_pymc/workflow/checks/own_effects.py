"""Integrating out of each row's likelihood the part of eta that is the row's own.

With about one basis function a site, a row pulls eta towards itself, and draws from the posterior never reach the
values that eta would take without that row. Importance sampling then flatters whichever family leans most on the
finest detail. So each row gets a direction among the nearby coefficients: the one in which it pulls them. Along that
line the prior is normal and the other rows' likelihood nearly so, which gives eta's distribution without the row and
given all else in the draw. The row's likelihood is averaged over that. Any direction would be valid. A good one
leaves importance sampling little to do.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import splu

from ...families.compiled_likelihood import FamilyLikelihood
from ...field.bend import Bend
from ...field.square import quadtree_order
from ...model.posterior import Posterior
from ...model.regression import Part
from ...terms.latent import Latent, NormalPrior

# Below this variance of its log likelihood over the draws, a row needs no help.
_LEAST_SWAY = 0.03
# Rows whose directions are found together, and the most rows that a coefficient in a direction may reach.
_BLOCK, _MOST_REACH = 48, 150
_NEWTON_STEPS = 3
# The trapezium rule, stretched to reach 15 standard deviations, since heavy tails put mass far from the mode.
_GRID, _SPACING = np.linspace(-5.5, 5.5, 17, retstep=True)
_NODES, _LOG_WIDTHS = 2 * np.sinh(_GRID / 2), np.log(_SPACING * np.cosh(_GRID / 2))


class _Lines(NamedTuple):
    """For a step t along each row's direction, the log density without the row is slope * t - precision * t^2 / 2.

    A step of 1 adds 1 to the row's eta before any bend, and `bent` is the share of that which passes through the bend.
    """

    rows: np.ndarray
    slope: np.ndarray
    precision: np.ndarray
    bent: np.ndarray


def integrate_out(posterior: Posterior, log_likelihood: np.ndarray) -> None:
    """Replace each row's log likelihood, shape (draw, row), by that with its own effect integrated out."""
    swaying = log_likelihood.var(axis=0) > _LEAST_SWAY
    # The two parts of a delta family have likelihoods and coefficients of their own.
    for number, part in enumerate(posterior.regression.parts):
        latents = [latent for term in part.terms if (latent := term.latent(posterior.pooled))]
        wanted = swaying & part.family.explains(part.observations[0])
        if latents and wanted.any():
            predictor = _Predictor.of(posterior, number, latents)
            if blocks := list(predictor.lines(wanted)):
                lines = _Lines(*(np.concatenate(each, axis=-1) for each in zip(*blocks, strict=True)))
                del blocks
                for draw in range(posterior.count):
                    log_likelihood[draw, lines.rows] += predictor.gain(draw, lines)


@dataclass(frozen=True)
class _Predictor:
    """One part's draws at the training rows. `eta` and `height`, that above the bend's knee, are (draw, row)."""

    part: Part
    latents: list[Latent]
    likelihood: FamilyLikelihood
    parameters: dict[str, np.ndarray]
    eta: np.ndarray
    bend: Bend
    height: np.ndarray

    @classmethod
    def of(cls, posterior: Posterior, number: int, latents: list[Latent]) -> "_Predictor":
        part, rows = posterior.regression.parts[number], posterior.training
        bending = next((latent.bending for latent in latents if latent.bending), None)
        eta = np.empty((posterior.count, len(rows.xy)))
        height = np.zeros(eta.shape, np.float32)
        for chosen in posterior.field.chunks(rows.xy):
            eta[:, chosen] = posterior.part_etas(rows, chosen)[number] / part.family.eta_unit
            if bending:
                height[:, chosen] = bending.height(chosen)
        likelihood = FamilyLikelihood(part.family, *part.observations)
        bend = bending.bend if bending else Bend(np.zeros((len(eta), 1)))
        return cls(part, latents, likelihood, part.parameters_in(posterior.pooled), eta, bend, height)

    def _condition(self, draw: int) -> None:
        self.likelihood.condition({name: values[draw] for name, values in self.parameters.items()})

    def lines(self, wanted: np.ndarray) -> Iterator[_Lines]:
        slope, curvature = np.empty((2, *self.eta.shape), np.float32)
        for draw, eta in enumerate(self.eta):
            self._condition(draw)
            _, slope[draw], curvature[draw] = self.likelihood.expand(eta)
        basis = sparse.csr_array(sparse.hstack([latent.basis for latent in self.latents]))
        by_column, counts = basis.tocsc(), [latent.basis.shape[1] for latent in self.latents]
        local = np.diff(by_column.indptr) <= _MOST_REACH
        bends = np.repeat([latent.bending is not None for latent in self.latents], counts)
        order = quadtree_order(self.part.field.layout.square.inward(self.part.rows.xy))
        order = order[(wanted & (abs(basis) @ local > 0))[order]]
        for start in range(0, len(order), _BLOCK):
            rows = order[start : start + _BLOCK]
            columns = np.unique(basis[rows].indices)
            columns = columns[local[columns]]
            reached = np.unique(by_column[:, columns].indices)
            matrix, own = by_column[:, columns].tocsr()[reached], np.searchsorted(reached, rows)
            by_field = self.bend.slope(self.height[:, reached])
            derivatives = slope[:, reached], curvature[:, reached]
            yield _Lines(
                rows, *_along_directions(matrix, bends[columns], own, self._prior(columns), by_field, *derivatives)
            )

    def _prior(self, columns: np.ndarray) -> NormalPrior:
        parts, start = [], 0
        for latent in self.latents:
            low, high = np.searchsorted(columns, [start, start + latent.basis.shape[1]])
            found = latent.prior(columns[low:high] - start)
            parts.append(found._replace(first=found.first + low, second=found.second + low))
            start += latent.basis.shape[1]
        return NormalPrior(*(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True)))

    def gain(self, draw: int, lines: _Lines) -> np.ndarray:
        """The log of each row's likelihood averaged along its line, less that at the draw itself."""
        self._condition(draw)
        rows, precision, bend = (
            lines.rows,
            lines.precision[draw].astype(float),
            self.bend._replace(size=self.bend.size[draw, 0]),
        )
        centre, start, height = lines.slope[draw] / precision, self.eta[draw, rows], self.height[draw, rows]
        height = height.astype(float)

        def eta_at(step: np.ndarray) -> np.ndarray:
            return start + step - (bend.loss(height + lines.bent * step) - bend.loss(height) if bend.size else 0)

        # The draw lies within the integrand's mass, so a few short steps from it come near enough to the mode.
        mode, eta = np.zeros(len(rows)), self.eta[draw].copy()
        for _ in range(_NEWTON_STEPS):
            eta[rows] = eta_at(mode)
            _, slope, curvature = (each[rows] for each in self.likelihood.expand(eta))
            by_field = 1 + lines.bent * (bend.slope(height + lines.bent * mode) - 1)
            sd = (precision + curvature * by_field**2) ** -0.5
            mode += sd * np.clip(sd * (slope * by_field - precision * (mode - centre)), -2, 2)
        steps = mode + sd * _NODES[:, None]
        found = self.likelihood.log_density_at(np.tile(rows, len(steps)), eta_at(steps).ravel()).reshape(steps.shape)
        found = np.where(np.isnan(found), -np.inf, found) - precision * (steps - centre) ** 2 / 2
        total = special.logsumexp(found + _LOG_WIDTHS[:, None], axis=0) + np.log(sd * np.sqrt(precision / (2 * np.pi)))
        return total - self.likelihood.log_density_at(rows, start)


def _along_directions(
    basis: sparse.csr_array,
    bends: np.ndarray,
    own: np.ndarray,
    prior: NormalPrior,
    by_field: np.ndarray,
    slope: np.ndarray,
    curvature: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rest of `_Lines`, for the rows `own` of `basis`. The last three arguments have shape (draw, row of basis)."""
    bent, straight = (basis @ sparse.diags_array(1.0 * which) for which in (bends, ~bends))
    usual = sparse.diags_array(by_field.mean(axis=0)) @ bent + straight
    # The median, since a scale near 0 in a few draws would otherwise set the precision.
    entries = np.median(prior.entries[:: max(1, len(by_field) // 50)], axis=0)
    precision = sparse.coo_array((entries, (prior.first, prior.second)), (len(bends), len(bends)))
    precision = precision + usual.T @ sparse.diags_array(curvature.mean(axis=0, dtype=float)) @ usual
    directions = splu(sparse.csc_array(precision)).solve(usual[own].toarray().T)
    places = np.arange(len(own))
    directions /= (basis @ directions)[own, places]
    through, beside = bent @ directions, straight @ directions
    share = through[own, places].copy()
    through[own, places] = beside[own, places] = 0  # this leaves the row out
    slopes = prior.slope @ directions + (slope * by_field) @ through + slope @ beside
    precisions = prior.entries @ (directions[prior.first] * directions[prior.second])
    precisions += (
        (curvature * by_field**2) @ through**2 + (curvature * by_field) @ (2 * through * beside) + curvature @ beside**2
    )
    return slopes.astype(np.float32), precisions.astype(np.float32), share
