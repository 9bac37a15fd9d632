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
from ..geometry.radial import fill_column, group_rows
from .likelihood import Likelihood
from .target import State, Target, log_prior, log_prior_slope


@kernel
def _multipliers(
    nodes: np.ndarray, strength: float, blur: np.ndarray, surface: np.ndarray, out: np.ndarray
) -> None:
    np.dot(np.dot(blur, nodes), blur.T, surface)
    flat = surface.reshape(-1)
    for i in range(len(flat)):
        flat[i] *= strength
        rise = abs(flat[i]) + np.sqrt(1 + flat[i] ** 2)
        out[i] = rise if flat[i] > 0 else 1 / rise


@kernel
def _pull_back_multipliers(
    by_log_multiplier: np.ndarray,
    surface: np.ndarray,
    strength: float,
    blur: np.ndarray,
    by_nodes: np.ndarray,
) -> float:
    flat, by_surface, by_log_strength = surface.reshape(-1), np.empty(surface.size), 0.0
    for i in range(len(flat)):
        slope = by_log_multiplier[i] / np.sqrt(1 + flat[i] ** 2)
        by_log_strength += slope * flat[i]
        by_surface[i] = slope * strength
    np.dot(np.dot(blur.T, by_surface.reshape(surface.shape)), blur, by_nodes)
    return by_log_strength


@kernel
def _spreads(
    log_scales: np.ndarray,
    starts: np.ndarray,
    multipliers: np.ndarray,
    entry: np.ndarray,
    information: np.ndarray,
    prior_sd: np.ndarray,
    spread: np.ndarray,
) -> None:
    for level in range(len(log_scales)):
        scale = np.exp(log_scales[level])
        entries, out = entry[starts[level] : starts[level + 1]], prior_sd[starts[level] : starts[level + 1]]
        for j in range(len(out)):
            out[j] = scale * multipliers[entries[j]]
    for j in range(len(spread)):
        spread[j] = prior_sd[j] / np.sqrt(1 + information[j] * prior_sd[j] ** 2)


@kernel
def _coefficients(u: np.ndarray, spread: np.ndarray, pull: np.ndarray, gamma: np.ndarray) -> None:
    for j in range(len(u)):
        gamma[j] = spread[j] * (spread[j] * pull[j] + u[j])


@kernel
def _pull_back_coefficients(
    by_gamma: np.ndarray,
    gamma: np.ndarray,
    prior_sd: np.ndarray,
    spread: np.ndarray,
    pull: np.ndarray,
    starts: np.ndarray,
    entry: np.ndarray,
    by_u: np.ndarray,
    by_log_scale: np.ndarray,
) -> np.ndarray:
    """Add the prior to the likelihood's gradient. Returns the gradient in the log multipliers."""
    by_log_sd = np.empty(len(by_u))
    for j in range(len(by_u)):
        precision, square = 1 / prior_sd[j] ** 2, spread[j] ** 2
        slope, kept = by_gamma[j] - gamma[j] * precision, square * precision
        by_u[j] = slope * spread[j]
        by_log_sd[j] = kept * (slope * (gamma[j] + square * pull[j]) + 1) + gamma[j] ** 2 * precision - 1
    by_log_multiplier = np.zeros(roughness.ENTRIES)
    for j in range(len(by_u)):
        by_log_multiplier[entry[j]] += by_log_sd[j]
    for level in range(len(by_log_scale)):
        part, total = by_log_sd[starts[level] : starts[level + 1]], 0.0
        for j in range(len(part)):
            total += part[j]
        by_log_scale[level] = total
    return by_log_multiplier


@kernel
def _scale_prior(
    logs: np.ndarray, first: np.ndarray, ratio: np.ndarray, tied: bool, gradient: np.ndarray
) -> float:
    """The log prior of some log scales, whose gradient is added to `gradient`. Tied scales have a prior on ratios."""
    total = 0.0
    for i in range(len(logs)):
        linked = tied and i > 0
        form, u = (ratio, logs[i] - logs[i - 1]) if linked else (first, logs[i])
        total += log_prior(form, u)
        gradient[i] += log_prior_slope(form, u)
        if linked:
            gradient[i - 1] -= log_prior_slope(form, u)
    return total


@kernel
def _local_columns(
    basis: int,
    x: np.ndarray,
    y: np.ndarray,
    starts: np.ndarray,
    knot_xy: np.ndarray,
    counts: np.ndarray,
    bandwidth: np.ndarray,
    constant: float,
) -> np.ndarray:
    """Each region's columns, one after another, at rows grouped by region."""
    total = 0
    for k in range(len(counts)):
        total += (starts[k + 1] - starts[k]) * (counts[k] + 1)
    out, at = np.full(total, constant), 0
    for k in range(len(counts)):
        near_x, near_y = x[starts[k] : starts[k + 1]], y[starts[k] : starts[k + 1]]
        at += len(near_x)
        for j in range(counts[k]):
            fill_column(basis, near_x, near_y, knot_xy[k, j, 0], knot_xy[k, j, 1], bandwidth[k], out[at:])
            at += len(near_x)
    return out


@kernel
def _local_product(
    columns: np.ndarray, rows: np.ndarray, starts: np.ndarray, counts: np.ndarray, coefficients: np.ndarray
) -> np.ndarray:
    grouped, out, at, j = np.zeros(len(rows)), np.empty(len(rows)), 0, 0
    for k in range(len(counts)):
        total = grouped[starts[k] : starts[k + 1]]
        for _ in range(counts[k] + 1):
            column, coefficient = columns[at:], coefficients[j]
            for i in range(len(total)):
                total[i] += coefficient * column[i]
            at, j = at + len(total), j + 1
    for i in range(len(rows)):
        out[rows[i]] = grouped[i]
    return out


@kernel
def _local_pullback(
    columns: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    counts: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    grouped, at, j = np.empty(len(rows)), 0, 0
    for i in range(len(rows)):
        grouped[i] = weights[rows[i]]
    for k in range(len(counts)):
        mine = grouped[starts[k] : starts[k + 1]]
        for _ in range(counts[k] + 1):
            column, total = columns[at:], 0.0
            for i in range(len(mine)):
                total += mine[i] * column[i]
            out[j] = total
            at, j = at + len(mine), j + 1


class Continuous:
    """A position is [beta, u, log level scales, roughness nodes, log roughness scale, local coefficients]."""

    def __init__(
        self, target: Target, likelihood: Likelihood, state: State, information: np.ndarray, pull: np.ndarray
    ) -> None:
        self.target, self.likelihood, self.information, self.pull = target, likelihood, information, pull
        self.in_use = np.arange(state.coefficients.shape[1]) <= state.counts[:, None]
        parts = state.beta, state.gamma, state.level_scale, state.roughness, state.roughness_scale
        edges = np.cumsum([0, *(part.size for part in parts), self.in_use.sum()]).tolist()
        self.beta, self.u, self.scales, self.nodes, self.strength, self.local = map(
            slice, edges[:-1], edges[1:]
        )
        self.hyper = slice(self.scales.start, self.strength.stop)
        self.size = edges[-1]

        self.gamma = np.zeros(len(pull) + 1)
        self.prior_sd, self.spread = np.empty((2, len(pull)))
        self.surface, self.multipliers = np.zeros((roughness.CELLS,) * 2), np.ones(roughness.ENTRIES)
        self.local_precision = np.repeat(state.local_scale**-2.0, state.counts + 1)
        self.local_term = state.local
        if len(state.counts):
            rows, starts = group_rows(state.region, len(state.counts))
            knot_xy = target.layout.partition.knot_positions(state.knots, state.centres)
            near = target.layout.basis, target.x[rows], target.y[rows], starts
            columns = _local_columns(*near, knot_xy, state.counts, state.bandwidth, target.constant)
            self.local_basis = columns, rows.view(np.uint64), starts, state.counts

    def _set_scales(self, position: np.ndarray) -> None:
        if self.target.layout.settings.roughness:
            nodes, strength = self._lattice(position), np.exp(position[self.strength.start])
            _multipliers(nodes, strength, roughness.BLUR, self.surface, self.multipliers)
        scales = position[self.scales], self.target.scale_starts, self.multipliers, self.target.entry
        _spreads(*scales, self.information, self.prior_sd, self.spread)

    def _lattice(self, vector: np.ndarray) -> np.ndarray:
        return vector[self.nodes].reshape(roughness.NODES, roughness.NODES)

    def position_of(self, state: State) -> np.ndarray:
        hyper = np.log(state.level_scale), state.roughness.ravel(), np.log(state.roughness_scale)
        position = np.concatenate([state.beta, state.gamma, *hyper, state.coefficients[self.in_use]])
        self._set_scales(position)
        position[self.u] = state.gamma / self.spread - self.spread * self.pull
        return position

    def store(self, position: np.ndarray, state: State) -> None:
        """Move `state` to `position`, which must be the last one evaluated, and evaluated exactly."""
        state.beta, state.gamma = position[self.beta].copy(), self.gamma[:-1].copy()
        state.level_scale, state.roughness_scale = (
            np.exp(position[self.scales]),
            np.exp(position[self.strength]),
        )
        state.roughness = position[self.nodes].reshape(state.roughness.shape).copy()
        state.coefficients[self.in_use] = position[self.local]
        state.smooth, state.local = self.smooth_term, self.local_term

    def local_stiffness(self, weights: np.ndarray) -> np.ndarray:
        """Row sums of the local coefficients' precision matrix, which bound its eigenvalues."""
        out = np.zeros(len(self.local_precision))
        if len(out):
            basis = np.abs(self.local_basis[0]), *self.local_basis[1:]
            _local_pullback(*basis, weights * _local_product(*basis, out + 1), out)
        return out + self.local_precision

    def evaluate(self, position: np.ndarray, exact: bool) -> tuple[float, np.ndarray]:
        """The log density, which means nothing unless `exact`, and its gradient."""
        target, priors = self.target, self.target.priors
        gradient = np.empty(self.size)
        beta, delta = position[self.beta], position[self.local]
        self._set_scales(position)
        _coefficients(position[self.u], self.spread, self.pull, self.gamma)
        self.smooth_term = target.smooth_term(beta, self.gamma, exact)
        if len(delta):
            self.local_term = _local_product(*self.local_basis, delta)
        eta = self.smooth_term + self.local_term
        slope = self.likelihood.slope(eta)

        beta_pull = (target.beta_mean - beta) / target.beta_sd**2
        gradient[self.beta] = target.X @ slope + beta_pull
        if len(delta):
            _local_pullback(*self.local_basis, slope, gradient[self.local])
            gradient[self.local] -= self.local_precision * delta
        self.by_gamma = target.stencil.pullback(slope, target.each)
        by_log_multiplier = _pull_back_coefficients(
            *(
                self.by_gamma,
                self.gamma,
                self.prior_sd,
                self.spread,
                self.pull,
                target.scale_starts,
                target.entry,
            ),
            *(gradient[self.u], gradient[self.scales]),
        )
        ratio, tied = priors["level_ratio"], target.layout.settings.level_scales == "tied"
        density = _scale_prior(
            position[self.scales], priors["level_scale"], ratio, tied, gradient[self.scales]
        )
        nodes = position[self.nodes]
        if len(nodes):
            strength = np.exp(position[self.strength.start])
            gradient[self.strength] = _pull_back_multipliers(
                by_log_multiplier, self.surface, strength, roughness.BLUR, self._lattice(gradient)
            )
            gradient[self.nodes] -= nodes
            density += _scale_prior(
                position[self.strength], priors["roughness"], ratio, False, gradient[self.strength]
            )
        if exact:
            whitened = self.gamma[:-1] / self.prior_sd
            squares = whitened @ whitened + nodes @ nodes + self.local_precision @ delta**2
            density += (beta_pull @ (beta - target.beta_mean) - squares) / 2
            density += np.log(self.spread / self.prior_sd).sum() + self.likelihood.log_density(eta).sum()
        return density, gradient
