"""A slope that changes over the map: levels of splines with a roughness map of their own, times a covariate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..families.family import Tensor
from ..field.layout import Layout, lay_out
from ..field.settings import PRESETS, Settings
from ..inputs.formula import Rows
from ..sampler.blocks import FixedBlock
from ..sampler.level_block import SlopeBlock
from ..sampler.sites import Sites
from ..sampler.state import SEEDS, State
from .field import FieldTerm
from .latent import Latent
from .term import Draws, Move

ROLE, DEFAULT_PRIOR = "varying_scale", "HalfNormal(0.5)"


class VaryingTerm(FieldTerm):
    """The covariate in place `number` of the design's `varying`, which is standardised so that its origin and unit
    do not matter.
    """

    def __init__(
        self,
        prefix: str,
        number: int,
        text: str,
        rows: Rows,
        settings: Settings,
        saved: Mapping[str, np.ndarray] | None,
    ) -> None:
        name, values = f"{prefix}varying_{number + 1}", rows.varying[:, number]
        if saved is None:
            own = PRESETS["default"]
            priors = {**own.priors, "level_scale": settings.priors[ROLE]}
            layout = lay_out(rows.xy, replace(own, regions=0, bend=False, centred=False, priors=priors))
        else:
            layout = Layout.saved_as(name, saved)
        super().__init__(name, layout, rows.xy)
        self.text, self._number, self._label = prefix + text, number, f"{prefix}varying({text})"
        self._middle, self._spread = float(values.mean()), float(values.std())
        self._values = self._standardised(rows)

    def _standardised(self, rows: Rows) -> np.ndarray:
        return (rows.varying[:, self._number] - self._middle) / self._spread

    def declare(self) -> Tensor:
        return super().declare() * self._values

    def blocks(self, order: np.ndarray) -> list[FixedBlock]:
        return [SlopeBlock(Sites(self.layout, self.xy[order]), f"{self.name}_", self._values[order])]

    def moves(self, blocks: Sequence[FixedBlock]) -> list[Move]:
        return [self._redraw_seed]

    def _redraw_seed(self, state: State, rng: np.random.Generator) -> None:
        """It picks the values of the functions that no row touches."""
        state.values[self.field.names["seed"]] = np.asarray(rng.integers(SEEDS))

    def predictor(self, draws: Draws) -> Callable[[Rows], np.ndarray]:
        field = self.field_draws(draws)
        return lambda rows: field.at(rows.xy) * self._standardised(rows)

    def latent(self, draws: Draws) -> Latent | None:
        found = super().latent(draws)
        return found and found._replace(basis=sparse.diags_array(self._values) @ found.basis)

    def components(self, draws: Draws) -> Callable[[Rows], dict[str, np.ndarray]]:
        at = self.predictor(draws)
        return lambda rows: {self._label: at(rows).mean(axis=0)}

    def slope(self, draws: Draws, unit: float) -> Callable[[np.ndarray], np.ndarray]:
        """A function from locations to what the term adds to the covariate's slope, in the data's units."""
        field = self.field_draws(draws)
        return lambda xy: field.at(xy) * (unit / self._spread)

    def parameters(self, draws: Draws, unit: float) -> dict[str, np.ndarray]:
        found = super().parameters(draws, unit / self._spread)
        return {self._label + name.removeprefix(self.name): values for name, values in found.items()}
