"""Presets: named sets of values, each of which the user can set on its own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

from .errors import InputError, one_of, whole_number
from .geometry.levels import DEEPEST
from .geometry.radial import BASES
from .priors import EVERY_FAMILY, POSITIVE, Prior

MOST_REGIONS = 2000
_WIDEST_EDGE = 2

_PRIOR_FAMILIES = {
    "intercept": ("Normal",),
    "coefficients": ("Normal",),
    "knots": ("Poisson",),
    "bandwidth": POSITIVE,
    "local_scale": POSITIVE,
    "level_scale": POSITIVE,
    "level_ratio": ("LogNormal",),
    "roughness": POSITIVE,
    "dispersion": POSITIVE,
}
# What format version 1 meant by the settings that it did not have.
_BEFORE_VERSION_2 = {"edge_width": 0.0, "level_basis": "bisquare", "bend": False, "whitened": False, "centred": False}
_INTERNAL = ("whitened", "centred")


@dataclass(frozen=True)
class Settings:
    """None means that the value follows from the data. `docs/priors.md` describes each."""

    priors: Mapping[str, Prior]
    regions: int | None = None
    partition: str = "moving"
    fewest_region_rows: int = 50
    cluster_nodes: int | None = None
    candidates: int = 81
    most_knots: int | None = None
    basis: str = "gaussian"
    region_constant: bool = True
    levels: int | None = None
    level_scales: str = "tied"
    unbounded_levels: bool = True
    roughness: bool = True
    row_term: bool = True
    edge_width: float = 0.4
    level_basis: str | None = None
    bend: bool | None = None
    # Not options. Whether the coefficients' prior is on whitened columns, and whether the reported intercept takes
    # in the mean of the local term.
    whitened: bool = True
    centred: bool = True

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Settings":
        """Saved settings. Nothing is taken from today's defaults, which may not be what the fit was made with."""
        values = _BEFORE_VERSION_2 | dict(plain)
        if set(values) != {option.name for option in fields(cls)}:
            raise InputError("The field's saved settings are damaged, or from a newer release. Upgrade, or fit again.")
        priors = {role: Prior.parse(role, text, EVERY_FAMILY) for role, text in values.pop("priors").items()}
        return cls(
            priors, **{name: value if value is None else _checked(name, value) for name, value in values.items()}
        )

    def to_plain(self) -> dict[str, Any]:
        """What `from_plain` reads."""
        plain = {option.name: getattr(self, option.name) for option in fields(self)}
        return plain | {"priors": {role: str(prior) for role, prior in self.priors.items()}}


def _parse_priors(priors: Any, more_roles: Iterable[str] = ()) -> dict[str, Prior]:
    if not isinstance(priors, Mapping):
        raise InputError('priors must map names to priors, as in {"local_scale": "HalfNormal(1)"}.')
    allowed = _PRIOR_FAMILIES | dict.fromkeys(more_roles, POSITIVE)
    return {
        role: Prior.parse(role, text, allowed[one_of("prior name", role, allowed)]) for role, text in priors.items()
    }


# The default bandwidth prior depends on the occupied area, so it is filled in with the layout.
_DEFAULT_PRIORS = {
    "intercept": "Normal(0, 10)",
    "coefficients": "Normal(0, 10)",
    "knots": "Poisson(5)",
    "local_scale": "Exponential(20)",
    "level_scale": "HalfNormal(1)",
    "level_ratio": "LogNormal(-0.15, 0.4)",
    "roughness": "Gamma(2, 2)",
}
_PAPER_PRIORS = _DEFAULT_PRIORS | {
    "bandwidth": "Uniform(0.01, 3)",
    "local_scale": "InverseGammaVariance(0.5, 0.0005, 10)",
    "level_scale": "InverseGammaVariance(0.5, 0.0005, 10)",
}
_PAPER = Settings(
    _parse_priors(_PAPER_PRIORS),
    partition="clustered",
    candidates=49,
    region_constant=False,
    levels=3,
    level_scales="shared",
    unbounded_levels=False,
    roughness=False,
    row_term=False,
    edge_width=0.0,
    level_basis="bisquare",
    bend=False,
    whitened=False,
    centred=False,
)
PRESETS = {
    "default": Settings(_parse_priors(_DEFAULT_PRIORS)),
    "paper": _PAPER,
    "bisquare": replace(_PAPER, regions=0),
}

_CHOICES = {
    "partition": ("moving", "clustered"),
    "basis": BASES,
    "level_scales": ("tied", "free", "shared"),
    "level_basis": ("spline", "bisquare"),
}
_RANGES = {
    "regions": (0, MOST_REGIONS),
    "fewest_region_rows": (1, None),
    "cluster_nodes": (4, 20_000),
    "candidates": (1, 2500),
    "most_knots": (1, 200),
    "levels": (0, DEEPEST),
}


def _checked(name: str, value: Any) -> Any:
    if name == "edge_width":
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= _WIDEST_EDGE:
            raise InputError(f"edge_width must be a number from 0 to {_WIDEST_EDGE}, not {value!r}.")
        return float(value)
    if name in _CHOICES:
        return one_of(name, value, _CHOICES[name])
    if name in _RANGES:
        return whole_number(name, value, *_RANGES[name])
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return value


def settings_for(preset: str, more_roles: Iterable[str] = (), /, **options: Any) -> Settings:
    """A preset with `options` laid over it. An option that is None keeps the preset's value.

    `more_roles` names the positive quantities of the family and the terms, whose priors may be given too.
    """
    base = PRESETS[one_of("preset", preset, PRESETS)]
    known = [option.name for option in fields(Settings) if option.name not in _INTERNAL]
    for name in options:
        if name not in known:
            raise InputError(f"There is no option {name!r}. The model's options are: {', '.join(known)}.")
    given = {name: value for name, value in options.items() if value is not None}
    priors = _parse_priors(given.pop("priors", {}), more_roles)
    checked = {name: _checked(name, value) for name, value in given.items()}
    # A prior that the user gives is on each column by itself.
    whitened = base.whitened and "coefficients" not in priors
    return replace(base, priors={**base.priors, **priors}, whitened=whitened, **checked)
