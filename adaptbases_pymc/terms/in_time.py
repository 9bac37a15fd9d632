"""What changes with time: a field for each time, and an intercept for each."""

from collections.abc import Callable, Mapping

import numpy as np

from ..families.family import Tensor
from ..field.priors import Prior
from ..field.square import Square
from ..field.time_draws import TimeDraws
from ..field.time_layout import TimeLayout, array_name, variable_names
from ..field.timeline import Timeline
from ..inputs.formula import Design, Rows
from ..pymc import time_field
from ..pymc.time_field import RATIO, SCALE
from ..sampler.blocks import FixedBlock
from ..sampler.time_block import TimeBlock
from .latent import Latent, NormalPrior
from .term import Dims, Draws, Term

FIELD, INTERCEPT, INTERCEPT_SCALE = "spacetime", "time_intercept", "time_intercept_scale"
DEFAULT_PRIORS = time_field.DEFAULT_PRIORS | {INTERCEPT_SCALE: "Exponential(2)"}


def time_terms(
    prefix: str, design: Design, rows: Rows, priors: Mapping[str, Prior], saved: Mapping[str, np.ndarray] | None
) -> list[Term]:
    terms: list[Term] = []
    for name, process, role in ((FIELD, design.spacetime, SCALE), (INTERCEPT, design.time_intercept, INTERCEPT_SCALE)):
        if process is None or rows.time is None:
            continue
        if saved is not None:
            layout = TimeLayout.from_arrays(prefix + name, saved)
        elif name == FIELD:
            layout = TimeLayout.of_field(process, rows.time, rows.xy)
        else:
            layout = TimeLayout(Timeline.over(process, rows.time), Square.around(rows.xy), None)
        terms.append(TimeTerm(prefix, name, layout, rows, (priors[role], priors[RATIO]), design.time_is_dates))
    return terms


class TimeTerm(Term):
    """Rho and a walk's scale are reported for one unit of time, or for dates over the median gap."""

    def __init__(
        self, prefix: str, name: str, layout: TimeLayout, rows: Rows, priors: tuple[Prior, Prior], dates: bool
    ) -> None:
        assert rows.time is not None
        self._name, self._layout, self._xy, self._times, self._priors = (
            prefix + name,
            layout,
            rows.xy,
            rows.time,
            priors,
        )
        self._names, self._steps_a_unit = variable_names(self._name, layout), 1 if dates else 1 / layout.timeline.step
        self._rho_label = f"{prefix}rho" if name == FIELD else f"{self._name}_rho"

    @property
    def variables(self) -> Dims:
        return {name: dict(dims) for name, dims in time_field.variable_dims(self._name, self._layout).items()}

    @property
    def label(self) -> str:
        return self._name

    def declare(self) -> Tensor:
        return time_field.declare_in_time(self._name, self._layout, self._xy, self._times, *self._priors, False)

    def start(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        scale = self._priors[0].start(time_field.START_SCALE * rng.uniform(0.7, 1.4))
        values = {
            "modes": np.zeros(self._layout.shape),
            "scale": np.full(self._layout.depth, scale),
            "rho": np.asarray(rng.uniform(0.3, 0.7)),
        }
        return {name: values[role] for role, name in self._names.items()}

    def blocks(self, order: np.ndarray) -> list[FixedBlock]:
        return [TimeBlock(self._names, self._layout, self._xy[order], self._times[order], *self._priors)]

    def predictor(self, draws: Draws) -> Callable[[Rows], np.ndarray]:
        term = TimeDraws(self._name, self._layout, draws)
        return lambda rows: term.at(rows.xy, np.asarray(rows.time))

    def latent(self, draws: Draws) -> Latent:
        term = TimeDraws(self._name, self._layout, draws)
        basis = self._layout.sampled_basis(self._xy, self._times)[0]
        return Latent(basis, lambda chosen: NormalPrior(*term.prior(chosen)))

    def arrays(self) -> dict[str, np.ndarray]:
        return {array_name(self._name, part): array for part, array in self._layout.to_arrays().items()}

    def parameters(self, draws: Draws, unit: float) -> dict[str, np.ndarray]:
        name, walks = self._names["scale"], self._layout.timeline.process == "rw"
        scales = draws[name].T * unit * self._steps_a_unit ** (walks / 2)
        found = {self._rho_label: draws[self._names["rho"]] ** self._steps_a_unit} if "rho" in self._names else {}
        if self._layout.levels is None:
            return found | {name: scales[0]}
        return found | {f"{name}[{level}]": values for level, values in enumerate(scales, 1)}
