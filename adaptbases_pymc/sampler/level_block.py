"""The global levels. Their parameters are the log level scales, then the log roughness scale and its nodes."""

import numpy as np
from scipy import sparse

from ..field.pyramid import Pyramid
from ..field.roughness import NODES
from ..field.stencil import Stencil
from .absorption import Absorption
from .blocks import FixedBlock, Preconditioner
from .scale_table import PATTERNS, ScaleTable
from .scales import independent_scales, tied_scales
from .sites import Sites
from .state import State

# Absorption costs two more passes over the levels, which pays once the fine ones take back this much.
_LEAST_ABSORBED = 0.8
# A level of splines is whitened whole, if on average the data tell this much of what its prior does.
_LEVEL_KNOWN = 0.5


class LevelBlock(FixedBlock):
    in_field = True

    def __init__(self, sites: Sites, prefix: str = "") -> None:
        self._layout = layout = sites.layout
        self._prefix = prefix
        self._basis = (Pyramid if layout.levels.spline else Stencil)(layout.levels, sites.xy, sites.blocks)
        self._each, self.size = sites.each, len(layout.levels.keys)
        self._table = ScaleTable(layout)
        self._scales, self._rough = layout.scale_count, layout.settings.roughness
        nodes = self._rough * NODES**2
        self.scale_of = np.repeat([-1, self._scales], [self._scales + self._rough, nodes])

    def read(self, state: State) -> tuple[np.ndarray, np.ndarray]:
        values = {
            name.removeprefix(self._prefix): state.values[name]
            for name in state.values
            if name.startswith(self._prefix)
        }
        rough = (
            [np.log(values["roughness_scale"]).ravel(), (PATTERNS @ values["roughness"] @ PATTERNS.T).ravel()]
            if self._rough
            else []
        )
        return np.asarray(values["gamma"], float), np.concatenate([np.log(values["level_scale"]), *rough])

    def write(self, state: State, coefficients: np.ndarray, parameters: np.ndarray) -> None:
        values = {"gamma": coefficients, "level_scale": np.exp(parameters[: self._scales])}
        if self._rough:
            values["roughness_scale"] = np.asarray(np.exp(parameters[self._scales]))
            values["roughness"] = PATTERNS.T @ parameters[self._scales + 1 :].reshape(NODES, NODES) @ PATTERNS
        state.values |= {self._prefix + role: value for role, value in values.items()}

    def fill_precision(self, parameters: np.ndarray, out: np.ndarray) -> None:
        self._table.fill(parameters, out)

    def parameter_density(self, parameters: np.ndarray, by_log_sd: np.ndarray, out: np.ndarray) -> float:
        layout, count = self._layout, self._scales
        self._table.pull_back(by_log_sd, parameters, out)
        priors = layout.log_priors
        if layout.settings.level_scales == "tied":
            density = tied_scales(parameters[:count], priors["level_scale"], priors["level_ratio"], out)
        else:
            density = independent_scales(parameters[:count], priors["level_scale"], out)
        return density + independent_scales(parameters[count : count + 1], priors["roughness"], out[count:])

    def add_product(self, coefficients: np.ndarray, out: np.ndarray) -> None:
        self._basis.add_product(coefficients, out, self._each)

    def transpose(self, weights: np.ndarray, out: np.ndarray) -> None:
        self._basis.transpose(weights, out, self._each)

    def curvature(self, weights: np.ndarray) -> np.ndarray:
        return self._basis.squares(weights)

    def columns(self, chosen: np.ndarray) -> sparse.csr_array:
        return self._basis.columns(chosen)

    def choose_dense(self, known: np.ndarray, room: int) -> np.ndarray:
        if isinstance(self._basis, Stencil):
            return super().choose_dense(known, room)
        edges = self._basis.edges
        wanted = np.add.reduceat(known, edges[:-1]) > _LEVEL_KNOWN * np.diff(edges)
        return np.arange(edges[1:][wanted & (edges[1:] <= room)].max(initial=edges[1]))

    def preconditioner(self, dense: int, weights: np.ndarray, precision: np.ndarray) -> Preconditioner | None:
        if isinstance(self._basis, Stencil) or dense == self.size or not weights.any():
            return None
        absorption = Absorption(self._basis, int(np.searchsorted(self._basis.edges, dense)), weights, precision)
        return absorption if absorption.share > _LEAST_ABSORBED else None


class SlopeBlock(LevelBlock):
    """Levels that multiply a `covariate`. `sites` must leave the rows in their order. `prefix` starts its names."""

    in_field = False

    def __init__(self, sites: Sites, prefix: str, covariate: np.ndarray) -> None:
        assert (np.diff(sites.order) == 1).all()
        super().__init__(sites, prefix)
        self._covariate = covariate

    def add_product(self, coefficients: np.ndarray, out: np.ndarray) -> None:
        super().add_product(coefficients, slope := np.zeros(len(out)))
        out += slope * self._covariate

    def transpose(self, weights: np.ndarray, out: np.ndarray) -> None:
        super().transpose(weights * self._covariate, out)

    def curvature(self, weights: np.ndarray) -> np.ndarray:
        return super().curvature(weights * self._covariate**2)

    def columns(self, chosen: np.ndarray) -> sparse.csr_array:
        columns = super().columns(chosen)
        columns.data *= np.repeat(self._covariate, np.diff(columns.indptr))
        return columns

    def preconditioner(self, dense: int, weights: np.ndarray, precision: np.ndarray) -> Preconditioner | None:
        return super().preconditioner(dense, weights * self._covariate**2, precision)
