"""The response families. Each is one file, and one entry below."""

from ..errors import one_of
from .base import Family, Parameters
from .binomial import Bernoulli, Binomial
from .distributions import Distribution
from .gaussian import Gaussian
from .negative_binomial import NegativeBinomial
from .poisson import Poisson

__all__ = ["FAMILIES", "Distribution", "Family", "Parameters", "family_for"]

_KINDS: tuple[type[Family], ...] = (
    Bernoulli,
    Binomial,
    Poisson,
    NegativeBinomial,
    Gaussian,
)
# By name, each with its usual link.
FAMILIES = {kind.name: kind(kind.links[0]) for kind in _KINDS}


def family_for(name: str, link: str | None = None) -> Family:
    family = FAMILIES[one_of("family", name, FAMILIES)]
    links = {each.name: each for each in family.links}
    return family if link is None else type(family)(links[one_of(f"With family={name!r}, link", link, links)])
