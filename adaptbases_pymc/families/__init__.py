"""The response families. Each is one file, and one entry below."""

from ..errors import one_of
from .beta import Beta
from .beta_binomial import BetaBinomial
from .binomial import Bernoulli, Binomial
from .delta import DeltaGamma, DeltaLognormal
from .family import Family, Parameters
from .gamma import Gamma
from .gaussian import Gaussian
from .hurdle import HurdleNegativeBinomial, HurdlePoisson
from .lognormal import Lognormal
from .negative_binomial import NegativeBinomial
from .point_process import PointProcess
from .poisson import Poisson
from .predictive import Distribution
from .student_t import StudentT
from .tweedie import Tweedie
from .zero_inflated import ZeroInflatedNegativeBinomial, ZeroInflatedPoisson

__all__ = ["FAMILIES", "Distribution", "Family", "Parameters", "family_for"]

_KINDS: tuple[type[Family], ...] = (
    Bernoulli,
    Binomial,
    Poisson,
    NegativeBinomial,
    Gaussian,
    StudentT,
    Gamma,
    Lognormal,
    Tweedie,
    DeltaGamma,
    DeltaLognormal,
    Beta,
    BetaBinomial,
    ZeroInflatedPoisson,
    ZeroInflatedNegativeBinomial,
    HurdlePoisson,
    HurdleNegativeBinomial,
    PointProcess,
)
# By name, each with its usual link.
FAMILIES = {kind.name: kind.with_link(kind.links[0]) for kind in _KINDS}


def family_for(name: str, link: str | None = None) -> Family:
    family = FAMILIES[one_of("family", name, FAMILIES)]
    links = {each.name: each for each in family.links}
    return family if link is None else family.with_link(links[one_of(f"With family={name!r}, link", link, links)])
