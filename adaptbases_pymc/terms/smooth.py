"""A penalised cubic spline of one expression, perhaps one for each level of a factor: `s(log(depth))`.

A curve is given by its values at the knots, and the penalty is its integrated squared second derivative. Those values
are a linear map of independent normal coefficients, so the penalty is an ordinary prior with a sampled scale.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import interpolate, linalg, sparse

from ..families.family import Tensor
from ..field.priors import Prior
from ..inputs.formula import Rows
from ..inputs.formula.smooths import Smooth
from ..pymc import distributions
from ..sampler.scaled_block import ScaledBlock
from ..sampler.sites import RowOrder
from .term import Block, Dims, Draws, Term

ROLE, DEFAULT_PRIOR = "smooth_scale", "Exponential(1)"
_START, _EFFECT_VALUES = 0.4, 100


class _Splines:
    """For each knot, the natural or periodic cubic spline that is 1 there and 0 at the others."""

    def __init__(self, knots: np.ndarray, cyclic: bool) -> None:
        self._low, self._width, self._cyclic = knots[0], knots[-1] - knots[0], cyclic
        self.places = (knots - self._low) / self._width
        values = np.eye(len(knots) - cyclic)
        values = np.vstack([values, values[:1]]) if cyclic else values
        self._spline = interpolate.make_interp_spline(self.places, values, bc_type="periodic" if cyclic else "natural")

    def at(self, x: np.ndarray) -> np.ndarray:
        """Shape (x, spline). Beyond the knots they repeat, or go straight on."""
        place = (x - self._low) / self._width
        if self._cyclic:
            return self._spline(place % 1)
        inside = np.clip(place, 0, 1)
        return self._spline(inside) + (place - inside)[:, None] * self._spline(inside, 1)

    def wiggles(self) -> np.ndarray:
        """Curves, as columns of values at the knots, whose weights' sum of squares is the penalty."""
        bends, gaps = self._spline(self.places, 2), np.diff(self.places)[:, None]
        # The second derivative is straight between knots, so its mean and its change there give the integral.
        root = np.vstack([np.sqrt(gaps) * (bends[1:] + bends[:-1]) / 2, np.sqrt(gaps / 12) * np.diff(bends, axis=0)])
        _, sizes, axes = linalg.svd(root)
        count = len(self.places) - 2
        return axes[:count].T / sizes[:count]


def _learn_curves(splines: _Splines, cyclic: bool, x: np.ndarray, level: np.ndarray) -> np.ndarray:
    """Shape (level, knot, coefficient). Over a level's rows the curves have mean 0 and are orthogonal.

    Unless they are cyclic, the first is a straight line. The rest together have a mean square of 1 over all rows.
    """
    values, wiggles = splines.at(x), splines.wiggles()
    free = np.ones((len(wiggles), 1)) if cyclic else np.column_stack([np.ones(len(wiggles)), splines.places])

    def beyond_free(rows: np.ndarray) -> np.ndarray:
        return wiggles - free @ linalg.lstsq(rows @ free, rows @ wiggles)[0]

    size = np.sqrt(((values @ beyond_free(values)) ** 2).sum() / len(x))
    curves = []
    for code in range(level.max() + 1):
        rows = values[level == code]
        own = beyond_free(rows) / size
        own = own @ linalg.svd(np.linalg.qr(rows @ own, "r"))[2].T
        own *= np.where(own[0] < 0, -1, 1)
        if not cyclic:
            own = np.column_stack(
                [(splines.places - (rows @ splines.places).mean()) / (values @ splines.places).std(), own]
            )
        curves.append(own)
    return np.array(curves)


class SmoothTerm(Term):
    """The smooth in place `number` of the design. The straight part has the prior Normal(0, `line_sd`).

    `saved` holds the `arrays` of a fit that is being restored.
    """

    effect_is_curve = True

    def __init__(
        self,
        prefix: str,
        number: int,
        smooth: Smooth,
        rows: Rows,
        prior: Prior,
        line_sd: float,
        saved: Mapping[str, np.ndarray] | None,
    ) -> None:
        self._number, self._prior, self._line_sd = number, prior, line_sd
        self._name = f"{prefix}smooth_{number + 1}"
        self._scale = f"{self._name}_scale"
        self.effect_names = tuple(prefix + name for name in smooth.names)
        self._x, self._level = rows.smooth_values[:, number], rows.smooth_levels[:, number]
        self._knots, self._cyclic = np.array(smooth.knots), smooth.cyclic
        self._splines = _Splines(self._knots, smooth.cyclic)
        if saved is None:
            self._curves = _learn_curves(self._splines, smooth.cyclic, self._x, self._level)
        else:
            self._curves = saved[f"{self._name}_curves"]
        self._of, self._by = smooth.of.text, smooth.by_index()
        ends = [""] if self._by is None else [f"[{level}]" for level in self._by]
        self._labels = [f"{prefix}sd({smooth.text}){end}" for end in ends]
        levels, _, count = self._curves.shape
        self._which_scale = np.repeat(np.arange(levels), count).reshape(levels, count)
        if smooth.has_free_line:
            self._which_scale[:, 0] = -1

    @property
    def variables(self) -> Dims:
        levels, count = self._which_scale.shape
        curve = f"{self._name}_curve"
        return {
            self._name: {curve: range(levels), f"{self._name}_coefficient": range(count)},
            self._scale: {curve: range(levels)},
        }

    def _columns(self) -> np.ndarray:
        """At each training row, those of its own level."""
        values, out = self._splines.at(self._x), np.empty((len(self._x), self._curves.shape[2]))
        for code, curves in enumerate(self._curves):
            out[self._level == code] = values[self._level == code] @ curves
        return out

    def declare(self) -> Tensor:
        dims = self.variables[self._name]
        pm.modelcontext(None).add_coords(dims)
        start = np.full(len(self._curves), self._prior.start(_START))
        scale = distributions.positive(self._scale, self._prior, start, dims=list(self.variables[self._scale]))
        sd = pt.switch(self._which_scale < 0, np.float64(self._line_sd), scale[:, None])
        weights = pm.Normal(self._name, 0, sd, dims=list(dims))
        if len(self._curves) == 1:  # in this form, the field's step under pm.sample moves them with the field
            return pt.dot(self._columns(), weights[0])
        return (weights[self._level] * self._columns()).sum(axis=1)

    def start(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        scales = [self._prior.start(_START * wish) for wish in rng.uniform(0.7, 1.4, len(self._curves))]
        return {self._name: np.zeros(self._which_scale.shape), self._scale: np.array(scales)}

    def blocks(self, order: RowOrder) -> list[Block]:
        count, rows = self._curves.shape[2], order.order
        places = count * self._level[rows, None] + np.arange(count)
        entries = self._columns()[rows].ravel(), places.ravel(), count * np.arange(len(rows) + 1)
        matrix = sparse.csr_array(entries, (len(rows), self._which_scale.size))
        return [ScaledBlock(self._name, self._scale, matrix, self._which_scale.ravel(), self._prior, self._line_sd)]

    def _evaluator(self, draws: Draws) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        at_knots = np.einsum("lkc,dlc->ldk", self._curves, draws[self._name])

        def at(x: np.ndarray, level: np.ndarray) -> np.ndarray:
            values, out = self._splines.at(x), np.empty((at_knots.shape[1], len(x)))
            for code in np.unique(level):
                out[:, level == code] = at_knots[code] @ values[level == code].T
            return out

        return at

    def predictor(self, draws: Draws) -> Callable[[Rows], np.ndarray]:
        at = self._evaluator(draws)
        return lambda rows: at(rows.smooth_values[:, self._number], rows.smooth_levels[:, self._number])

    def effect(self, draws: Draws, unit: float) -> tuple[pd.Index, np.ndarray]:
        """Over the period, or over the range of each level's own rows."""
        codes = np.arange(len(self._curves))
        spans = [self._knots if self._cyclic else self._x[self._level == code] for code in codes]
        x = np.concatenate([np.linspace(span.min(), span.max(), _EFFECT_VALUES) for span in spans])
        level, index = np.repeat(codes, _EFFECT_VALUES), pd.Index(x, name=self._of)
        if self._by is not None:
            index = pd.MultiIndex.from_arrays([self._by[level], index])
        return index, unit * self._evaluator(draws)(x, level)

    def arrays(self) -> dict[str, np.ndarray]:
        return {f"{self._name}_curves": self._curves}

    def parameters(self, draws: Draws, unit: float) -> dict[str, np.ndarray]:
        return dict(zip(self._labels, unit * draws[self._scale].T, strict=True))

    def scales(self, draws: Draws) -> dict[str, np.ndarray]:
        return {ROLE: draws[self._scale]}
