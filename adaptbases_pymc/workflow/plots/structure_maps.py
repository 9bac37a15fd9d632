"""Maps of the field's own structure. Each has a fixed scale, or says so when the data have told it nothing."""

import numpy as np
from scipy import spatial

from ...field.square import SIDE
from ...model.posterior import Posterior
from ..predict import structure
from ..predict.boundaries import step_probability
from ..predict.units import distance_unit
from .plot_data import ColourScale, Layer

# Okabe and Ito's colours, which stay distinct under colour blindness.
_REGION_COLOURS = ("#E69F00", "#56B4E9", "#009E73", "#F0E442", "#0072B2", "#D55E00", "#CC79A7", "#999999")
# A feature counts as found where it is in this share of the draws.
_FOUND = 0.5


def structure_layer(posterior: Posterior, kind: str, xy: np.ndarray) -> Layer:
    if kind in ("knots", "bandwidth"):
        return (_free_knots if posterior.field.layout.settings.free_knots else _regional_knots)(posterior, kind, xy)
    return {"regions": _regions, "boundaries": _boundaries, "roughness": _roughness}[kind](posterior, xy)


def _unit(posterior: Posterior) -> str:
    return distance_unit(posterior.design.crs) or "map unit"


def _regions(posterior: Posterior, xy: np.ndarray) -> Layer:
    layout, count = posterior.field.layout, len(_REGION_COLOURS)
    if layout.has_features:
        region = structure.sides_of_cliffs(posterior, xy)
        title = "The sides of the cliffs in one draw" if np.ptp(region) else "One region: no cliff in this draw"
    else:
        region = structure.regions(posterior, xy)
        title = f"Regions in one draw{_if_idle(posterior)}" if layout.partition.moving else "Regions"
    return Layer(xy, _colouring(xy, region), title, ColourScale(_REGION_COLOURS, (-0.5, count - 0.5), None))


def _boundaries(posterior: Posterior, xy: np.ndarray) -> Layer:
    partition = posterior.field.layout.partition
    if partition.regions and not partition.moving:
        scale = ColourScale("magma", (0, 1), "1 at a boundary")
        return Layer(xy, structure.edge_probability(posterior, xy), "Fixed boundaries", scale)
    values = step_probability(posterior, xy)
    title = "Boundaries" if values.max() >= _FOUND else "Boundaries: none found"
    return Layer(xy, values, title, ColourScale("magma", (0, 1), "probability that the field steps"))


def _free_knots(posterior: Posterior, kind: str, xy: np.ndarray) -> Layer:
    layout, (cover, width) = posterior.field.layout, structure.knot_cover(posterior, xy)
    none = "" if cover.max() >= _FOUND else ": no peak or pit found"
    if kind == "knots":
        return Layer(xy, cover, f"Knots{none}", ColourScale("viridis", (0, 1), "probability of lying within a knot"))
    limits = tuple(np.array(layout.knot_widths) * layout.square.extent / SIDE)
    scale = ColourScale("cividis", limits, f"width where a knot is likely ({_unit(posterior)})")
    return Layer(xy, np.where(cover >= _FOUND, width, np.nan), f"Local bandwidth{none}", scale)


def _if_idle(posterior: Posterior) -> str:
    return ": the prior's, as the regions add nothing" if structure.regions_are_idle(posterior) else ""


def _regional_knots(posterior: Posterior, kind: str, xy: np.ndarray) -> Layer:
    idle, unit = _if_idle(posterior), _unit(posterior)
    if kind == "knots":
        values = structure.knot_density(posterior, xy)
        scale = ColourScale("viridis", (0, values.max() or 1), f"knots per square {unit}")
        return Layer(xy, values, f"Knot density{idle}", scale)
    values = structure.basis_width(posterior, xy)
    return Layer(
        xy, values, f"Local bandwidth{idle}", ColourScale.over(values, "cividis", f"width of a basis ({unit})")
    )


def _roughness(posterior: Posterior, xy: np.ndarray) -> Layer:
    values = structure.roughness(posterior, xy)
    # Never narrower than this, so that an even field looks even.
    reach = max(values.max(), 1 / values.min(), 1.5)
    scale = ColourScale("PuOr_r", (1 / reach, reach), "multiplier on fine detail", log=True)
    return Layer(xy, values, "Roughness of the field", scale)


def _colouring(xy: np.ndarray, region: np.ndarray) -> np.ndarray:
    """A colour for each point, such that touching regions differ."""
    near = region[spatial.KDTree(xy).query(xy, list(range(1, min(9, len(xy)) + 1)))[1]]
    touching = np.zeros((region.max() + 1,) * 2, bool)
    touching[region[:, None], near] = touching[near, region[:, None]] = True
    colour, count = np.full(len(touching), -1), len(_REGION_COLOURS)
    for each in np.argsort(-touching.sum(axis=1), kind="stable"):
        clashes, uses = (np.bincount(part + 1, minlength=count + 1)[1:] for part in (colour[touching[each]], colour))
        colour[each] = np.lexsort((uses, clashes))[0]
    return colour[region]
