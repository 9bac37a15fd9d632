"""What each cell weighs in each polygon, and how much of the polygon's ground or people that leaves out."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from ...errors import InputError, Message, doubt
from ...inputs.data.columns import name_rows
from ...inputs.gis.cells import Cells
from ...inputs.gis.people import Population
from ...inputs.gis.sizes import shares_of_rows
from .units import percent

POLYGON = "(polygon)"
# Cells that are kept by their middles miss a little of every outline. People are counted more strictly.
LEAST_GROUND, _LEAST_PEOPLE = 0.95, 0.98


class Asked(NamedTuple):
    """The ground that a total is to cover: polygons with their `labels`, or one shape with a `name`."""

    shapes: np.ndarray
    labels: pd.Index | None = None
    name: str = "the boundary"

    def naming(self, chosen: np.ndarray) -> str:
        return self.name if self.labels is None else f"the polygons in {name_rows(self.labels, chosen)}"


class Overlay:
    """`cell` is each row's cell, and `inside` the share of it that its grid's boundary left. `edge` clips all."""

    def __init__(
        self, cells: Cells, cell: np.ndarray, inside: np.ndarray, asked: Asked, edge: shapely.Geometry | None
    ) -> None:
        self._cells, self._asked = cells, asked
        self._whole = np.array([cells.aligned(shape) for shape in asked.shapes])
        self._kept = self._whole if edge is None else shapely.intersection(self._whole, cells.aligned(edge))
        self._pieces = pd.concat(
            pd.DataFrame({POLYGON: number, "cell": reached, "share": share})
            for number, (reached, share) in enumerate(map(cells.shares, self._kept))
        )
        self._rows = pd.DataFrame({"cell": cell, "row": np.arange(len(cell)), "left": 1.0})
        if (inside < 1).any():
            # Together the polygons take no more of a cell than its grid's boundary left.
            claimed = shares_of_rows(cells, cell, shapely.union_all(self._kept))
            self._rows["left"] = inside / np.maximum(claimed, np.maximum(inside, np.finfo(float).tiny))
        ground = self._sums(self._pieces, self._pieces["share"] * cells.areas[self._pieces["cell"]])
        self.covered = _share(ground, np.array([cells.area_of(shape) for shape in self._whole]))
        if not self.covered.any():
            problem = "No cell lies inside the boundary" if asked.labels is None else "No polygon overlaps the cells"
            raise InputError(f"{problem}. Check the polygons' reference system and units.")

    def _sums(self, pieces: pd.DataFrame, values: pd.Series) -> np.ndarray:
        """For each polygon, with each cell once however many rows it has."""
        left = self._rows.groupby("cell")["left"].max().to_numpy()[pieces["cell"]]
        return np.bincount(pieces[POLYGON], values * left, len(self._whole))

    def by_area(self, sizes: np.ndarray) -> pd.DataFrame:
        """The polygon, row and weight of each piece of a cell."""
        warn_of_ground(self._asked, self.covered)
        pairs = self._pieces.merge(self._rows)
        return pairs.assign(weight=sizes[pairs["row"]] * pairs["share"] * pairs["left"])

    def by_people(self, population: Population, only_cells: bool) -> pd.DataFrame:
        """The same by people, of whom `covered` then speaks. With `only_cells`, nobody beyond them was asked for."""
        counts = population.count(self._kept)
        people = pd.concat(
            pd.DataFrame({POLYGON: number, "cell": each.people.index, "people": each.people.to_numpy()})
            for number, each in enumerate(counts)
        )
        pieces = self._pieces.merge(people, "outer").fillna(0)
        if (cut := shapely.area(self._kept) < (1 - 1e-6) * shapely.area(self._whole)).any():
            for number, count in zip(np.flatnonzero(cut), population.count(self._whole[cut]), strict=True):
                counts[number] = count
        everyone, on_raster, in_gaps, offshore = np.array([each[1:] for each in counts]).T
        if only_cells:
            everyone, on_raster[:] = np.array([people["people"].sum()]), population.share_on_raster(self._cells.xy)
        counted = np.where(everyone > 0, _share(self._sums(pieces, pieces["people"]), everyone), self.covered)
        _warn_of_people(self._asked, counted, on_raster, in_gaps, _share(offshore, everyone + offshore))
        self.covered = counted * np.minimum(on_raster.round(9), 1)
        pairs = pieces[on_raster[pieces[POLYGON]] > 0].merge(self._rows)
        return pairs.assign(weight=pairs["people"] * pairs["left"])


def _share(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    return np.minimum((part / np.maximum(whole, np.finfo(float).tiny)).round(9), 1)


def warn_of_ground(asked: Asked, covered: np.ndarray) -> None:
    notes = []
    if (bare := covered == 0).any():
        notes.append(f"No cell reaches {asked.naming(bare)}, so their results are missing.")
    if (partly := ~bare & (covered < LEAST_GROUND)).any():
        if asked.labels is None:
            notes.append(
                f"The cells cover only {percent(covered[0])} of {asked.name}, and the result is for that part."
            )
        else:
            bound = 0.9 if covered[partly].max() < 0.9 else LEAST_GROUND
            notes.append(
                f"The cells cover under {bound:.0%} of {asked.naming(partly)}, down to "
                f"{percent(covered[partly].min())}, and their results are for that part alone."
            )
    if notes:
        cause = "There are no cells where a raster has no data, or where the grid stops."
        doubt(" ".join([*notes, cause, *["See the column 'covered'."] * (asked.labels is not None)]))


def _warn_of_people(
    asked: Asked, counted: np.ndarray, on_raster: np.ndarray, in_gaps: np.ndarray, offshore: np.ndarray
) -> None:
    least, most = ("", "") if asked.labels is None else ("as little as ", "up to ")
    if (short := on_raster < _LEAST_PEOPLE).any():
        doubt(
            f"The population raster reaches {least or 'only '}{percent(on_raster.min())} of {asked.naming(short)}. "
            "The people beyond it are left out. Give a raster that covers all the ground, with its tiles joined."
        )
    if (blank := in_gaps > 1 - LEAST_GROUND).any():
        doubt(
            f"The population raster has no data for {most}{percent(in_gaps.max())} of {asked.naming(blank)}, which "
            "counts as nobody. If that is right, fill it with 0."
        )
    if (lost := counted < _LEAST_PEOPLE).any():
        doubt(
            f"The result counts {least or 'only '}{percent(counted.min())} of the population of "
            f"{asked.naming(lost)}. The other people live where a covariate has no data, beyond the grid, or in the "
            "part of a cell that was clipped off. "
            + Message("Fill the rasters' gaps, and give the boundary as {boundary=}. See the column 'covered'.")
        )
    if (coastal := offshore > 1 - LEAST_GROUND).any():
        doubt(
            f"The population's pixels along the coast are shared out by area, which puts {most}"
            f"{percent(offshore.max())} of the people of {asked.naming(coastal)} beyond an edge where nobody else "
            "lives. They are left out. Use a finer population raster, or widen the outline by a pixel on that side."
        )
