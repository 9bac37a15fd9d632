"""The density and gradient of all coefficients and global scales together, given the knots and regions.

A coefficient of the global basis with prior scale t is written gamma = s^2 pull + s u, where
s = t / sqrt(1 + information t^2). If the data acted on it alone, with that information and pull, u would be
standard normal whatever t is. So the scales move almost as if the coefficients were integrated out, from the
coarse levels, which the data pin down, to the fine ones, which they barely see. Any fixed `information` and
`pull` give the exact posterior.
"""

import numpy as np

from ..geometry import roughness
from ..geometry.compiled import kernel
from .likelihood import Likelihood
from .local_basis import LocalBasis
from .scales import fill_table, pull_back_table, scale_prior, scaled_normals
from .target import State, Target


@kernel
def _coefficients(
    u: np.ndarray,
    table: np.ndarray,
    entry: np.ndarray,
    information: np.ndarray,
    pull: np.ndarray,
    prior_sd: np.ndarray,
    spread: np.ndarray,
    gamma: np.ndarray,
) -> None:
    for j in range(len(u)):
        prior_sd[j] = table[entry[j]]
    for j in range(len(u)):
        spread[j] = prior_sd[j] / np.sqrt(1 + information[j] * prior_sd[j] ** 2)
        gamma[j] = spread[j] * (spread[j] * pull[j] + u[j])


@kernel
def _pull_back_coefficients(
    by_gamma: np.ndarray,
    entry: np.ndarray,
    information: np.ndarray,
    pull: np.ndarray,
    prior_sd: np.ndarray,
    spread: np.ndarray,
    gamma: np.ndarray,
    by_u: np.ndarray,
    by_log_table: np.ndarray,
) -> None:
    """From the likelihood's gradient in gamma, which is overwritten, to the posterior's in u and the scales."""
    for j in range(len(by_u)):
        precision, square = 1 / prior_sd[j] ** 2, spread[j] ** 2
        slope, kept = by_gamma[j] - gamma[j] * precision, square * precision
        by_u[j] = slope * spread[j]
        by_gamma[j] = kept * (slope * (gamma[j] + square * pull[j]) + 1) + gamma[j] ** 2 * precision - 1
    for j in range(len(by_u)):
        by_log_table[entry[j]] += by_gamma[j]


class Continuous:
    """A position is beta, u, the logs of the level, roughness and local scales, the roughness nodes, and the
    local coefficients in use. For each entry of the last two, `owner` gives the place of its log scale.
    """

    def __init__(
        self, target: Target, likelihood: Likelihood, state: State, information: np.ndarray, pull: np.ndarray
    ) -> None:
        self.target, self.likelihood = target, likelihood
        self.in_use = np.arange(state.coefficients.shape[1]) <= state.counts[:, None]
        parts = state.beta, state.gamma, state.level_scale, state.roughness_scale, state.local_scale
        edges = np.cumsum([0, *(part.size for part in (*parts, state.roughness)), self.in_use.sum()]).tolist()
        slices = map(slice, edges[:-1], edges[1:])
        self.beta, self.u, self.scales, self.strength, self.local_scales, self.nodes, self.local = slices
        self.size = edges[-1]
        regions = np.repeat(np.arange(len(state.counts)), state.counts + 1)
        self.owner = np.append(np.full(state.roughness.size, self.strength.start), self.local_scales.start + regions)

        self.gamma, self.pull = np.zeros(len(pull) + 1), pull
        self.prior_sd, self.spread = np.empty((2, len(pull)))
        self._transform = target.entry, information, pull, self.prior_sd, self.spread, self.gamma
        self._surface = roughness.BLUR, target.layout.levels.cell_shares, *np.empty((2, roughness.CELLS**2))
        self._table = np.empty((target.layout.levels.depth, roughness.CELLS**2))
        self.local_term = state.local
        self.local_basis = LocalBasis(target, state) if len(state.counts) else None

    def _set_coefficients(self, position: np.ndarray) -> None:
        lattice = roughness.NODES, roughness.NODES
        nodes = position[self.nodes].reshape(lattice) if self.target.layout.settings.roughness else np.zeros(lattice)
        fill_table(position[self.scales], nodes, *self._surface, self._table)
        _coefficients(position[self.u], self._table.ravel(), *self._transform)

    def position_of(self, state: State) -> np.ndarray:
        scales = np.log(np.concatenate([state.level_scale, state.roughness_scale, state.local_scale]))
        parts = state.beta, state.gamma, scales, state.roughness.ravel(), state.coefficients[self.in_use]
        position = np.concatenate(parts)
        self._set_coefficients(position)
        position[self.u] = state.gamma / self.spread - self.spread * self.pull
        return position

    def store(self, position: np.ndarray, state: State) -> None:
        """Move `state` to `position`, which must be the last one evaluated."""
        state.beta, state.gamma = position[self.beta].copy(), self.gamma[:-1].copy()
        scales = (np.exp(position[part]) for part in (self.scales, self.strength, self.local_scales))
        state.level_scale, state.roughness_scale, state.local_scale = scales
        state.roughness = position[self.nodes].reshape(state.roughness.shape).copy()
        state.coefficients[self.in_use] = position[self.local]
        state.smooth, state.local = self.smooth_term, self.local_term

    def evaluate(self, position: np.ndarray, with_value: bool) -> tuple[float, np.ndarray]:
        """The log density, which means nothing unless `with_value`, and its gradient."""
        target, beta = self.target, position[self.beta]
        self._set_coefficients(position)
        self.smooth_term = target.smooth_term(beta, self.gamma)
        if self.local_basis:
            self.local_term = self.local_basis.product(position[self.local])
        eta = self.smooth_term + self.local_term
        slope = self.likelihood.slope(eta)

        gradient = np.zeros(self.size)
        beta_pull = (target.beta_mean - beta) / target.beta_sd**2
        gradient[self.beta] = target.X @ slope + beta_pull
        if self.local_basis:
            self.local_basis.pullback(slope, gradient[self.local])
        by_gamma, by_table = target.stencil.pullback(slope, target.each), np.zeros(self._table.shape)
        _pull_back_coefficients(by_gamma, *self._transform, gradient[self.u], by_table.ravel())
        by_nodes = pull_back_table(by_table, position[self.scales], *self._surface, gradient[self.scales])
        if target.layout.settings.roughness:
            gradient[self.nodes] = by_nodes

        density = scaled_normals(position, self.owner, gradient)
        priors, tied = target.priors, target.layout.settings.level_scales == "tied"
        for part, role in (
            (self.scales, "level_scale"),
            (self.strength, "roughness"),
            (self.local_scales, "local_scale"),
        ):
            linked = tied and part is self.scales
            density += scale_prior(position[part], priors[role], priors["level_ratio"], linked, gradient[part])
        if with_value:
            whitened = self.gamma[:-1] / self.prior_sd
            density += (beta_pull @ (beta - target.beta_mean) - whitened @ whitened) / 2
            density += np.log(self.spread / self.prior_sd).sum() + self.likelihood.log_density(eta).sum()
        return density, gradient
