"""An effect, or a slope, for each level of a group: `(1 | boat)`, `(0 + depth | boat)`."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import sparse

from .._util import noise
from ..families.family import Tensor
from ..field.priors import Prior
from ..inputs.formula import Rows
from ..inputs.formula.groups import Group
from ..pymc import distributions
from ..sampler.exchange import RedrawScales, find_exchange
from ..sampler.move import Move
from ..sampler.scaled_block import ScaledBlock
from ..sampler.sites import RowOrder
from .latent import Latent, NormalPrior
from .term import Block, Dims, Draws, Term

ROLE, DEFAULT_PRIOR = "group_scale", "Exponential(1)"
_START = 0.4


class GroupTerm(Term):
    """The group in place `number` of the design. Slopes are over their root mean square, to have no unit."""

    def __init__(self, prefix: str, number: int, group: Group, rows: Rows, prior: Prior) -> None:
        self._number, self._prior, self._index = number, prior, group.index()
        self._effects = f"{prefix}group_{number + 1}"
        self._scale, self._label = f"{self._effects}_scale", f"{prefix}sd({group.text})"
        self.effect_names = tuple(prefix + name for name in group.names)
        self._keys = pd.Index(group.level_keys())
        slopes = rows.group_slopes[:, number]
        self._size = float(np.sqrt((slopes**2).mean()))
        self._codes, self._slopes = self._keys.get_indexer(rows.group_keys[:, number]), slopes / self._size
        texts = (":".join(map(str, level)) for level in group.levels)
        # netCDF cannot hold every control character.
        self._texts = [text if text.isprintable() else repr(text) for text in texts]

    @property
    def variables(self) -> Dims:
        return {self._effects: {f"{self._effects}_level": self._texts}, self._scale: {}}

    def declare(self) -> Tensor:
        dims = self.variables[self._effects]
        pm.modelcontext(None).add_coords(dims)
        scale = distributions.positive(self._scale, self._prior, np.asarray(self._prior.start(_START)))
        return pm.Normal(self._effects, 0, scale, dims=list(dims))[pt.as_tensor(self._codes)] * self._slopes

    def start(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        scale = self._prior.start(_START * rng.uniform(0.7, 1.4))
        return {self._effects: np.zeros(len(self._keys)), self._scale: np.asarray(scale)}

    def _matrix(self, order: np.ndarray) -> sparse.csr_array:
        entries = self._slopes[order], self._codes[order], np.arange(len(order) + 1)
        return sparse.csr_array(entries, (len(order), len(self._keys)))

    def blocks(self, order: RowOrder) -> list[Block]:
        matrix = self._matrix(order.order)
        return [ScaledBlock(self._effects, self._scale, matrix, np.zeros(len(self._keys), int), self._prior)]

    def moves(self, own: Sequence[Block], others: Sequence[Block]) -> list[Move]:
        (effects,) = own
        assert isinstance(effects, ScaledBlock)
        return [*filter(None, (find_exchange(effects, block) for block in others)), RedrawScales(effects)]

    def predictor(self, draws: Draws) -> Callable[[Rows], np.ndarray]:
        effects, scale = draws[self._effects], draws[self._scale]
        seeds = noise.term_seeds(self._effects, draws, len(scale))

        def at(rows: Rows) -> np.ndarray:
            slopes = rows.group_slopes[:, self._number] / self._size
            keys, which = np.unique(rows.group_keys[:, self._number], return_inverse=True)
            codes = self._keys.get_indexer(keys)
            found = effects[:, codes]
            found[:, codes < 0] = scale[:, None] * noise.normals(keys[codes < 0], seeds).T
            return found[:, which] * slopes

        return at

    def latent(self, draws: Draws) -> Latent:
        effects, scale = draws[self._effects], draws[self._scale][:, None]
        basis = self._matrix(np.arange(len(self._codes)))
        return Latent(basis, lambda chosen: NormalPrior.independent(effects[:, chosen], scale))

    def effect(self, draws: Draws, unit: float) -> tuple[pd.Index, np.ndarray]:
        return self._index, draws[self._effects] * (unit / self._size)

    def parameters(self, draws: Draws, unit: float) -> dict[str, np.ndarray]:
        return {self._label: draws[self._scale] * (unit / self._size)}

    def scales(self, draws: Draws) -> dict[str, np.ndarray]:
        return {ROLE: draws[self._scale]}
