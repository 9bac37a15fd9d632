"""Priors, written as text such as "HalfNormal(0.5)" so that Python, R, the shell and a saved fit share them."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError

_PARAMETERS = {
    "Normal": ("mu", "sigma"),
    "Poisson": ("mu",),
    "HalfNormal": ("sigma",),
    "Exponential": ("rate",),
    "Gamma": ("shape", "rate"),
    "LogNormal": ("mu", "sigma"),
    "Uniform": ("lower", "upper"),
    "LogUniform": ("lower", "upper"),
    # For a scale whose square is inverse gamma. The tail is so heavy that it needs an upper bound.
    "InverseGammaVariance": ("shape", "scale", "upper"),
}
DAMPING = 0.4
EVERY_FAMILY = tuple(_PARAMETERS)
POSITIVE = tuple(name for name in _PARAMETERS if name not in ("Normal", "Poisson"))


@dataclass(frozen=True)
class Prior:
    name: str
    parameters: tuple[float, ...]

    @classmethod
    def parse(cls, role: str, text: object, allowed: Collection[str]) -> "Prior":
        match = re.fullmatch(r"\s*(\w+)\((.*)\)\s*", text) if isinstance(text, str) else None
        if match is None or match[1] not in allowed:
            forms = ", ".join(f'"{name}({", ".join(_PARAMETERS[name])})"' for name in allowed)
            raise InputError(f"The prior for {role!r} is {text!r}. Write it as one of: {forms}.")
        name, names = match[1], _PARAMETERS[match[1]]
        try:
            values = dict(zip(names, map(float, match[2].split(",")), strict=True))
        except ValueError:
            raise InputError(f"The prior for {role!r} needs numbers: {name}({', '.join(names)}).") from None
        for parameter, value in values.items():
            free = (parameter == "mu" and name != "Poisson") or (name, parameter, value) == (
                "Uniform",
                "lower",
                0,
            )
            if not math.isfinite(value) or (value <= 0 and not free):
                need = "finite" if free else "positive and finite"
                raise InputError(f"In the prior {text!r} for {role!r}, {parameter} must be {need}.")
        if values.get("lower", 0) >= values.get("upper", math.inf):
            raise InputError(f"In the prior {text!r} for {role!r}, lower must be less than upper.")
        return cls(name, tuple(values.values()))

    def __str__(self) -> str:
        return f"{self.name}({', '.join(map(repr, self.parameters))})"

    def log_form(self) -> np.ndarray:
        """(a, b, c, q, lower, upper): u = log x has log density a u - b exp(c u) - q u^2 between the bounds."""
        a = b = c = q = 0.0
        lower, upper = 1e-30, 1e30
        match self.name, self.parameters:
            case "HalfNormal", (sigma,):
                a, b, c = 1, 0.5 / sigma**2, 2
            case "Exponential", (rate,):
                a, b, c = 1, rate, 1
            case "Gamma", (shape, rate):
                a, b, c = shape, rate, 1
            case "LogNormal", (mu, sigma):
                a, q = mu / sigma**2, 0.5 / sigma**2
            case "Uniform" | "LogUniform", (low, upper):
                a, lower = float(self.name == "Uniform"), max(low, lower)
            case "InverseGammaVariance", (shape, scale, upper):
                a, b, c = -2 * shape, scale, -2
        return np.array([a, b, c, q, math.log(lower), math.log(upper)])

    def quantile(self, probability: float) -> float:
        a, b, c, q, lower, upper = self.log_form()
        u = np.linspace(lower, upper, 40_001)
        with np.errstate(over="ignore"):
            log_density = a * u - b * np.exp(c * u) - q * u * u
        mass = np.cumsum(np.exp(log_density - log_density.max()))
        return float(np.exp(u[np.searchsorted(mass, probability * mass[-1])]))

    def start(self, wish: float) -> float:
        """The value nearest to `wish` that the prior finds plausible."""
        a, b, c, q, lower, upper = self.log_form()
        u = np.linspace(lower, upper, 4001)[20:-20]
        with np.errstate(over="ignore"):
            density = a * u - b * np.exp(c * u) - q * u * u
        plausible = u[density > density.max() - 3]
        return float(np.exp(np.clip(math.log(wish), plausible[0], plausible[-1])))


class ScalePrior(NamedTuple):
    """Of a field's level scales. Without a `ratio` each has the prior `first`.

    With one, each is the one before times a ratio. Where the one before is x times `damped_above`, and x exceeds 1,
    it is also multiplied by exp(-DAMPING (x - 1)). So a run of large scales is less likely than a run of small ones.
    """

    first: Prior
    ratio: Prior | None = None
    damped_above: float = math.inf
