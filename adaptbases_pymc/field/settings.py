"""Presets: named sets of values, each of which the user can set on its own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from .._util.arguments import Count, Switch
from ..errors import InputError, one_of
from .options import OPTIONS, Options, checked_options
from .priors import EVERY_FAMILY, POSITIVE, Prior

_PRIOR_FAMILIES = {
    "intercept": ("Normal",),
    "coefficients": ("Normal",),
    "knots": ("Poisson",),
    "bandwidth": POSITIVE,
    "local_scale": POSITIVE,
    "height": ("HalfNormal",),
    "level_scale": POSITIVE,
    "level_ratio": ("LogNormal",),
    "roughness": POSITIVE,
    "dispersion": POSITIVE,
}
# Each of these describes regions' knots, so giving one asks for regions in place of free knots and cliffs.
_FOR_REGIONS = {
    *("fewest_region_rows", "cluster_nodes", "candidates", "most_knots", "basis", "region_constant", "edge_width"),
    *("knots", "bandwidth", "local_scale"),
}
_FIRST_FORMS: dict[str, Any] = {"ceiling": False, "damped": False, "tapered": False, "rough_levels": None}
# What earlier format versions meant by the settings that they did not have.
_BEFORE_VERSION_3 = {"free_knots": False, "cliffs": False, "centre_roughness": False} | _FIRST_FORMS
_BEFORE_VERSION_2 = {"edge_width": 0.0, "level_basis": "bisquare", "bend": False, "whitened": False, "centred": False}
_INTERNAL: dict[str, Any] = {name: Switch(name) for name in ("whitened", "centred", "ceiling", "damped", "tapered")}
_INTERNAL["rough_levels"] = Count("", 1)


@dataclass(frozen=True)
class Settings(Options):
    """The options and the priors that are in force."""

    priors: Mapping[str, Prior]
    # Not options. Whether the coefficients' prior is on whitened columns, and whether the reported intercept takes
    # in the mean of the local term.
    whitened: bool = True
    centred: bool = True
    # The form of `Bend`; whether `ScalePrior` is damped; whether the roughness map fades away from the data; and how
    # many of the finest levels it reaches.
    ceiling: bool = True
    damped: bool = True
    tapered: bool = True
    rough_levels: int | None = 3

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Settings":
        """Saved settings. Nothing is taken from today's defaults, which may not be what the fit was made with."""
        values: dict[str, Any] = _BEFORE_VERSION_2 | _BEFORE_VERSION_3 | dict(plain)
        if set(values) != {option.name for option in fields(cls)}:
            raise InputError("The field's saved settings are damaged, or from a newer release. Upgrade, or fit again.")
        priors = {role: Prior.parse(role, text, EVERY_FAMILY) for role, text in values.pop("priors").items()}
        checked: dict[str, Any] = {
            name: value if value is None else _checked(name, value) for name, value in values.items()
        }
        return cls(priors, **checked)

    def to_plain(self) -> dict[str, Any]:
        """What `from_plain` reads."""
        plain = {option.name: getattr(self, option.name) for option in fields(self)}
        return plain | {"priors": {role: str(prior) for role, prior in self.priors.items()}}


def _parse_priors(priors: object, more_roles: Iterable[str] = ()) -> dict[str, Prior]:
    if not isinstance(priors, Mapping):
        raise InputError('priors must map names to priors, as in {"local_scale": "HalfNormal(1)"}.')
    allowed = _PRIOR_FAMILIES | dict.fromkeys(more_roles, POSITIVE)
    return {
        role: Prior.parse(role, text, allowed[one_of("prior name", role, allowed)]) for role, text in priors.items()
    }


# The priors of the bandwidth and the local scale come with the layout, and a family's come with it.
_DEFAULT_PRIORS = {
    "intercept": "Normal(0, 10)",
    "coefficients": "Normal(0, 10)",
    "knots": "Poisson(5)",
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
    **_FIRST_FORMS,
)
PRESETS = {
    "default": Settings(_parse_priors(_DEFAULT_PRIORS)),
    "0.2": Settings(_parse_priors(_DEFAULT_PRIORS), partition="moving", centre_roughness=False, **_FIRST_FORMS),
    "paper": _PAPER,
    "bisquare": replace(_PAPER, regions=0),
}


def _checked(name: str, value: object) -> Any:
    return (_INTERNAL | OPTIONS)[name].check(name, value)


def settings_for(preset: str, more_roles: Iterable[str] = (), /, **options: object) -> Settings:
    """A preset with `options` laid over it. An option that is None keeps the preset's value.

    `more_roles` names the positive quantities of the family and the terms, whose priors may be given too.
    """
    base = PRESETS[one_of("preset", preset, PRESETS)]
    given = options.pop("priors", None)
    checked, priors = checked_options(options), _parse_priors({} if given is None else given, more_roles)
    if base.partition is None and _FOR_REGIONS & {*checked, *priors}:
        checked.setdefault("partition", "moving")
    # A prior that the user gives is on each column by itself.
    whitened = base.whitened and "coefficients" not in priors
    return replace(base, priors={**base.priors, **priors}, whitened=whitened, **checked)
