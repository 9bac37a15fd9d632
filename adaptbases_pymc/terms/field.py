"""The adaptive spatial field: global levels, with free knots and cliffs or with regions."""

from collections.abc import Callable

import numpy as np

from ..families.family import Tensor
from ..field.draws import FieldDraws, derived_roles, variable_dims
from ..field.layout import Layout
from ..inputs.formula import Rows
from ..pymc.adaptive_field import Field, declare_field
from ..sampler.state import State
from ..sampler.sweep import starting_values
from .latent import Latent, global_levels
from .term import Dims, Draws, Term


class FieldTerm(Term):
    """Its blocks and its moves come with the sampler's `Predictor`, since a user's own model needs them too."""

    def __init__(self, name: str, layout: Layout, xy: np.ndarray) -> None:
        self.name, self.layout, self.xy, self.field = name, layout, xy, Field(name, layout)

    @property
    def variables(self) -> Dims:
        return {
            f"{self.name}_{role}": {f"{self.name}_{dim}": range(length) for dim, length in dims.items()}
            for role, dims in variable_dims(self.layout).items()
        }

    @property
    def derived(self) -> Dims:
        dims: Dims = {f"{self.name}_{role}": {} for role in derived_roles(self.layout)}
        if regions := self.layout.partition.regions:
            dims[f"{self.name}_n_knots"] = {f"{self.name}_region": range(regions)}
        return dims

    def declare(self) -> Tensor:
        return declare_field(self.name, self.layout, self.xy)

    def start(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        values = starting_values(self.layout, rng)
        return {name: values[role] for role, name in self.field.names.items()}

    def observe(self, state: State) -> dict[str, np.ndarray]:
        found = {"knee": state.knee, "shift": (state.eta - state.rest - state.broad).mean()}
        return {f"{self.name}_{role}": np.asarray(found[role]) for role in derived_roles(self.layout)}

    def derive(self, draws: Draws) -> dict[str, np.ndarray]:
        knots = draws.get(f"{self.name}_knots")
        return {} if knots is None else {f"{self.name}_n_knots": (knots >= 0).sum(axis=-1)}

    def field_draws(self, draws: Draws) -> FieldDraws:
        roles = [*variable_dims(self.layout), *derived_roles(self.layout)]
        values = {role: draws[f"{self.name}_{role}"] for role in roles}
        return FieldDraws(self.layout, values, len(next(iter(draws.values()))))

    def predictor(self, draws: Draws) -> Callable[[Rows], np.ndarray]:
        field = self.field_draws(draws)

        def at(rows: Rows) -> np.ndarray:
            if rows.time is None or rows.labels is not None:
                return field.at(rows.xy, rows.labels)
            # A grid is repeated for each time, and the field is the same in all.
            places, which = np.unique(rows.xy, axis=0, return_inverse=True)
            return field.at(places).take(which.ravel(), axis=1)

        return at

    def latent(self, draws: Draws) -> Latent | None:
        return global_levels(self.field_draws(draws), self.xy)

    def components(self, draws: Draws) -> Callable[[Rows], dict[str, np.ndarray]]:
        """With a bend the parts do not simply add. So the cliffs are added to the levels, and then the knots."""
        field, settings = self.field_draws(draws), self.layout.settings
        stages = {self.name: field.without("n_knots", "n_cliffs", "delta", "constant")}
        stages |= {"cliffs": field.without("n_knots")} if settings.cliffs else {}
        stages |= {"knots": field} if settings.free_knots else {"regions": field} if settings.regions else {}

        def at(rows: Rows) -> dict[str, np.ndarray]:
            sums = [stage.at(rows.xy, rows.labels).mean(axis=0) for stage in stages.values()]
            return dict(zip(stages, np.diff(sums, axis=0, prepend=0), strict=True))

        return at

    def arrays(self) -> dict[str, np.ndarray]:
        return {f"{self.name}_layout_{part}": array for part, array in self.layout.to_arrays().items()}

    def parameters(self, draws: Draws, unit: float) -> dict[str, np.ndarray]:
        """Knots, bandwidths and local scales are left out, since regions swap labels."""
        scales = f"{self.name}_level_scale"
        found = {f"{scales}[{i + 1}]": unit * draws[scales][:, i] for i in range(self.layout.scale_count)}
        others = f"{self.name}_roughness_scale", f"{self.name}_bend"
        return found | {name: draws[name] for name in others if name in draws}
