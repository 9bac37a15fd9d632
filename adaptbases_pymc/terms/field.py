"""A spatial field. It may change with time, and may multiply a covariate, whose slope then varies over the map."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..families.family import Tensor
from ..field.bend import BendRule
from ..field.draws import FieldDraws, derived_roles, variable_dims
from ..field.layout import Layout
from ..field.time_draws import TimeDraws
from ..field.time_layout import TimeLayout
from ..inputs.formula import Rows
from ..pymc.adaptive_field import Field, declare_field
from ..pymc.time_field import declare_in_time
from ..sampler.field_parts import field_blocks, field_moves, starting_values
from ..sampler.move import Move
from ..sampler.sites import RowOrder
from ..sampler.state import State
from .latent import Latent, global_levels, levels_in_time
from .term import Block, Dims, Draws, Term

# With fewer, a knee among the catches would let the field pick out each of them.
_FEWEST_CATCHES = 100


class Covariate(NamedTuple):
    """The one in place `number` of the design's `varying`, standardised so that its origin and unit do not matter."""

    text: str
    number: int
    mean: float
    sd: float

    def at(self, rows: Rows) -> np.ndarray:
        return (rows.varying[:, self.number] - self.mean) / self.sd


class FieldTerm(Term):
    """`labels` renames its rows of `Fit.parameters`, by role, and "" renames the field itself.

    Rho and a walk's scale are reported over `steps` of its timeline. `prior_name` is its scales' in `priors=`.
    """

    def __init__(
        self,
        name: str,
        layout: Layout | TimeLayout,
        rows: Rows,
        covariate: Covariate | None = None,
        labels: dict[str, str] | None = None,
        steps: float = 1.0,
        prior_name: str = "level_scale",
    ) -> None:
        self.name, self.any_layout, self.covariate, self._rows = name, layout, covariate, rows
        self._labels, self._steps, self._dims = labels or {}, steps, variable_dims(layout)
        self._prior_name, self.in_time = prior_name, isinstance(layout, TimeLayout)
        # A predictor's main field has the bend and the local term.
        self.is_main = covariate is None and not self.in_time
        self._keys = {role: role if self.is_main else f"{name}_{role}" for role in self._dims}

    @property
    def layout(self) -> Layout:
        """Of a field that does not change with time."""
        assert isinstance(self.any_layout, Layout)
        return self.any_layout

    @property
    def field(self) -> Field:
        return Field(self.name, self.layout)

    @property
    def bend_rule(self) -> BendRule:
        """Where catches are sparse, the knee lies among them. Far below them, a bend would only rescale the field."""
        y, settings, counted = self._rows.y, self.layout.settings, np.ones(len(self._rows.xy))
        if (
            settings.bend
            and settings.ceiling
            and y is not None
            and _FEWEST_CATCHES <= np.count_nonzero(y) <= len(y) / 3
        ):
            counted = y != 0
        return BendRule.over(counted, settings.ceiling)

    @property
    def label(self) -> str:
        return self._labels.get("", self.name)

    @property
    def variables(self) -> Dims:
        return {
            f"{self.name}_{role}": {f"{self.name}_{dim}": range(length) for dim, length in dims.items()}
            for role, dims in self._dims.items()
        }

    @property
    def keys(self) -> dict[str, str]:
        return {key: f"{self.name}_{role}" for role, key in self._keys.items()}

    @property
    def derived(self) -> Dims:
        dims: Dims = {f"{self.name}_{role}": {} for role in derived_roles(self.any_layout)}
        if "knots" in self._dims:
            dims[f"{self.name}_n_knots"] = {f"{self.name}_region": range(self.layout.partition.regions)}
        return dims

    def _times(self, values: Tensor, rows: Rows) -> Tensor:
        return values * self.covariate.at(rows) if self.covariate else values

    def declare(self) -> Tensor:
        layout, rows = self.any_layout, self._rows
        if isinstance(layout, TimeLayout):
            return self._times(declare_in_time(self.name, layout, rows.xy, rows.time, unbounded=False), rows)
        return self._times(declare_field(self.name, layout, rows.xy, self.bend_rule.shares), rows)

    def start(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        values = starting_values(self.any_layout, rng)
        return {f"{self.name}_{role}": values[role] for role in self._dims}

    def blocks(self, order: RowOrder) -> list[Block]:
        rows, covariate = self._rows, self.covariate.at(self._rows) if self.covariate else None
        return field_blocks(self.any_layout, self._keys, order, rows.xy, rows.time, covariate)

    def moves(self, own: Sequence[Block], others: Sequence[Block]) -> list[Move]:
        return field_moves(self._keys, own)

    def observe(self, state: State) -> dict[str, np.ndarray]:
        if not (roles := derived_roles(self.any_layout)):
            return {}
        found = {"knee": state.knee, "shift": (state.eta - state.rest - state.broad).mean()}
        return {f"{self.name}_{role}": np.asarray(found[role]) for role in roles}

    def derive(self, draws: Draws) -> dict[str, np.ndarray]:
        knots = draws.get(f"{self.name}_knots")
        return {} if knots is None else {f"{self.name}_n_knots": (knots >= 0).sum(axis=-1)}

    def field_draws(self, draws: Draws) -> FieldDraws:
        values = {role: draws[f"{self.name}_{role}"] for role in (*self._dims, *derived_roles(self.layout))}
        return FieldDraws(self.layout, values, len(next(iter(draws.values()))))

    def predictor(self, draws: Draws) -> Callable[[Rows], np.ndarray]:
        if isinstance(self.any_layout, TimeLayout):
            in_time = TimeDraws(self.name, self.any_layout, draws)
            return lambda rows: self._times(in_time.at(rows.xy, np.asarray(rows.time)), rows)
        field = self.field_draws(draws)

        def at(rows: Rows) -> np.ndarray:
            if rows.time is None or rows.labels is not None:
                return self._times(field.at(rows.xy, rows.labels if self.is_main else None), rows)
            # A grid is repeated for each time, and the field is the same in all.
            places, which = np.unique(rows.xy, axis=0, return_inverse=True)
            return self._times(field.at(places).take(which.ravel(), axis=1), rows)

        return at

    def latent(self, draws: Draws) -> Latent | None:
        layout, rows = self.any_layout, self._rows
        if isinstance(layout, TimeLayout):
            found: Latent | None = levels_in_time(TimeDraws(self.name, layout, draws), rows.xy, np.asarray(rows.time))
        else:
            found = global_levels(self.field_draws(draws), rows.xy)
        if found and self.covariate:
            return found._replace(basis=sparse.diags_array(self.covariate.at(rows)) @ found.basis)
        return found

    def components(self, draws: Draws) -> Callable[[Rows], dict[str, np.ndarray]]:
        """With a bend the parts do not simply add. So the cliffs are added to the levels, and then the knots."""
        if not self.is_main:
            return super().components(draws)
        field = self.field_draws(draws)

        def at(rows: Rows) -> dict[str, np.ndarray]:
            found, unbent, before = {}, np.zeros(()), np.zeros(())
            for name, values in field.parts(rows.xy, rows.labels):
                after = field.bent(unbent := unbent + values).mean(axis=0)
                found[name or self.name], before = after - before, after
            return found

        return at

    def slope(self, draws: Draws, unit: float) -> Callable[[np.ndarray], np.ndarray]:
        """A function from locations to what the term adds to its covariate's slope, in the data's units."""
        assert self.covariate
        field, unit = self.field_draws(draws), unit / self.covariate.sd
        return lambda xy: field.at(xy) * unit

    def scales(self, draws: Draws) -> dict[str, np.ndarray]:
        roles = {"level_scale": "level_scale", "local_scale": "local_scale", "roughness_scale": "roughness"}
        if not self.is_main:
            roles = {"scale": self._prior_name, "level_scale": self._prior_name}
        found = {prior: draws[f"{self.name}_{role}"] for role, prior in roles.items() if role in self._dims}
        if self.any_layout.scale_prior.ratio:  # the others follow from the first by their ratios
            first, scales = next(iter(found.items()))
            found[first] = scales[:, :1]
        return found

    def arrays(self) -> dict[str, np.ndarray]:
        kind = "timeline" if self.in_time else "layout"
        return {f"{self.name}_{kind}_{part}": array for part, array in self.any_layout.to_arrays().items()}

    def parameters(self, draws: Draws, unit: float) -> dict[str, np.ndarray]:
        """Knots, bandwidths and local scales are left out, since they swap labels."""
        layout, found = self.any_layout, {}
        unit /= self.covariate.sd if self.covariate else 1
        if isinstance(layout, TimeLayout) and layout.timeline.process == "rw":
            unit *= self._steps**0.5
        for role in filter(self._dims.__contains__, ("rho", "scale", "level_scale", "roughness_scale", "bend")):
            label, values = self._labels.get(role, f"{self.label}_{role}"), draws[f"{self.name}_{role}"]
            if values.ndim == 1:
                found[label] = values**self._steps if role == "rho" else values
            elif layout.levels is None:
                found[label] = unit * values[:, 0]
            else:
                found |= {f"{label}[{level}]": unit * each for level, each in enumerate(values.T, 1)}
        return found
