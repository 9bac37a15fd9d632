"""What a fit knows of the ground beyond its rows: rasters, a boundary, or the cells of a point process."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import shapely

from ..._util.hints import NaValues, Polygons, Rasters
from ..._util.memory import check_memory
from ...errors import InputError, Message, doubt, whole_number
from ..data.columns import Level, learn_levels, level_codes, listing, name_rows, parse_number
from ..data.no_data import NoData
from ..data.projection import counted_near, is_geographic, unbroken
from .cells import Cells
from .fingerprints import check_unchanged
from .layers import Layer
from .mesh import Mesh
from .polygons import read_boundary
from .rasters import read_rasters
from .sizes import clipped
from .spare_layers import warn_of_spare_layers
from .systems import cell_areas, transformer, warn_if_unmatched
from .table_locations import AREA, SHARE, locations

# A layer up to this many cells is kept in the fit, which then needs no other file.
_MOST_KEPT = 4_000_000
# Along an uneven axis a grid takes the narrowest cell, but no less than this share of the mean.
_FINEST = 0.25
DEFAULT_SIZE, LARGEST_SIZE = 100, 4000


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Shapes and boxes are in the system `crs`. Without a boundary, a grid reaches no farther than the box `reach`.

    `levels` holds the fitted levels of each category. `background` has a row for each cell of a point process.
    """

    coords: tuple[str, str]
    crs: str | None
    layers: Mapping[str, Layer] = field(default_factory=dict)
    boundary: shapely.Geometry | None = None
    reach: np.ndarray | None = None
    background: pd.DataFrame | None = None
    levels: Mapping[str, list[Level]] = field(default_factory=dict)

    def with_layers(self, layers: Mapping[str, Layer]) -> Self:
        for name, layer in layers.items():
            warn_if_unmatched(f"The raster {name!r}", layer.crs, self.crs)
        kept = {name: layer.loaded() if layer.size <= _MOST_KEPT else layer for name, layer in layers.items()}
        return replace(self, layers={**self.layers, **kept})

    def changed(
        self,
        rasters: "Rasters | None",
        boundary: "Polygons | None",
        used: Collection[str],
        na_values: NaValues = None,
        numbers: Collection[str] = (),
    ) -> Self:
        """For a prediction elsewhere, or under other conditions.

        `used` names the model's columns, and `numbers` those of them that were fitted as numbers and not as text.
        """
        found = self
        if boundary is not None:
            found = replace(found, boundary=read_boundary(boundary, self.coords, self.crs))
        if rasters is not None:
            given = read_rasters(rasters)
            layers = {name: given[name] for name in used if name in given}
            if not layers:
                raise InputError(
                    f"The model uses none of the rasters' layers, {listing(given, 12)}. Name them as its columns, "
                    'as in {"elevation": "dem.tif"}.'
                )
            warn_of_spare_layers(given, used, self._kept_in_place_of(given, used))
            layers = {
                name: self._as_fitted(name, layer, name in numbers).without(NoData(na_values), name)
                for name, layer in layers.items()
            }
            found = replace(found, reach=None).with_layers(layers)
        if self.background is None or (rasters is None and boundary is None):
            return found
        if found.is_raster:
            return replace(found, background=None)
        cells = self.background
        if boundary is not None:
            cells = clipped(cells, cells[list(self.coords)].to_numpy(float), found.boundary, self.crs)
        if rasters is not None:
            cells = found.fill(
                cells.drop(columns=layers, errors="ignore"), layers, "Use rasters that cover the window."
            )
        return replace(found, background=cells)

    def _kept_in_place_of(self, given: Collection[str], used: Collection[str]) -> dict[str, str]:
        """The columns that new rasters might have been meant to change, and what each takes."""
        left = [name for name in used if name not in (*given, *self.coords)]
        if not self.layers and self.background is None:
            return dict.fromkeys(left, "one value everywhere")
        return {name: "the values that it was fitted with" for name in left if self.provides(name)}

    def _as_fitted(self, name: str, layer: Layer, was_numbers: bool) -> Layer:
        """A class table is a side file, which one of two rasters may lack."""
        # Text that is held in memory has no codes of its own to go back to.
        has_words = any(np.isnan(parse_number(label)) for label in layer.categories.values())
        if was_numbers and has_words and layer.values is None:
            return replace(layer, categories={})
        if not (was_numbers or layer.categories) and name in self.layers and self.layers[name].categories:
            meanings = listing(f"{code} = {label}" for code, label in self.layers[name].categories.items())
            doubt(
                f"The raster for {name!r} has codes without labels. They are read as in the fitted raster: {meanings}. "
                "If that is wrong, give it a class table."
            )
            return replace(layer, categories=self.layers[name].categories)
        return layer

    @property
    def is_raster(self) -> bool:
        """Whether the layers hold all that varies from cell to cell."""
        columns = set() if self.background is None else set(self.background.columns)
        return bool(self.layers) and self.layers.keys() >= columns - {*self.coords, AREA, SHARE}

    def knowing(self, table: pd.DataFrame, categories: Iterable[str]) -> Self:
        return replace(self, levels={name: learn_levels(table[name]) for name in categories})

    @cached_property
    def _background_cells(self) -> tuple[Cells, pd.DataFrame]:
        assert self.background is not None
        single = self.background.drop_duplicates(list(self.coords))
        return Cells(unbroken(single[list(self.coords)].to_numpy(float), self.crs), self.crs), single

    @property
    def background_cells(self) -> Cells:
        return self._background_cells[0]

    def provides(self, name: str) -> bool:
        if name in self.layers:
            return True
        # Cells that repeat, as over years, give no one value at a place.
        background = self.background
        return background is not None and name in background and len(background) == len(self.background_cells.xy)

    def fill(
        self, frame: pd.DataFrame, names: Iterable[str], fix: str | None, by_geometry: bool = False
    ) -> pd.DataFrame:
        """`frame` with those of the columns that it lacks. Rows without a value are refused, unless `fix` is None."""
        names = [name for name in names if name not in (*frame.columns, *self.coords) and self.provides(name)]
        if not names:
            return frame
        xy, frame = locations(frame, self.coords, self.crs, by_geometry), frame.copy(deep=False)
        placed, problems = np.isfinite(xy).all(axis=1), []
        for name in names:
            frame[name], on = self._values(name, xy)
            source = f"the raster {name!r}" if name in self.layers else "the background"
            if (off := placed & ~on).any():
                hint = " Check the reference systems, and the order of the coordinates." * (not on.any())
                problems.append(f"Off {source}: {name_rows(frame.index, off)}.{hint}")
            if (empty := on & frame[name].isna().to_numpy()).any():
                problems.append(f"On cells where {source} has no data: {name_rows(frame.index, empty)}.")
        if problems:
            message = " ".join(["Some sites get no covariates.", *list(dict.fromkeys(problems))[:10]])
            if fix is not None:
                raise InputError(f"{message} " + fix)
            doubt(message)
        return frame

    def _values(self, name: str, xy: np.ndarray) -> tuple[np.ndarray | pd.api.extensions.ExtensionArray, np.ndarray]:
        if name in self.layers:
            check_unchanged(name, self.layers[name])
            return self.layers[name].at(xy, self.crs)
        cells, table = self._background_cells
        cell, beyond = cells.nearest(np.nan_to_num(xy))
        on = np.isfinite(xy).all(axis=1) & (beyond <= 1)
        return table[name].iloc[cell].where(on).array, on

    def mesh(self, size: int | None = None) -> Mesh:
        """Cells over the area: `size` along its longer side, or else those of the finest raster."""
        for name, layer in self.layers.items():
            check_unchanged(name, layer)
        box = self._box()
        if size is not None or not self.layers:
            units = self._units(box)
            step = ((box[1] - box[0]) * units).max() / (size or DEFAULT_SIZE) / units
            # The last row of cells must not reach over the pole.
            polar = is_geographic(self.crs) and box[1, 1] + step[1] > 90
            return Mesh.over(box, step, np.array([box[0, 0], 90]) if polar else None)
        step, anchor = min((self._grain(layer, box) for layer in self.layers.values()), key=lambda each: each[0].prod())
        return Mesh.over(box, step, anchor)

    def _units(self, box: np.ndarray) -> np.ndarray:
        return np.array([max(np.cos(np.radians(box[:, 1].mean())), 0.05) if is_geographic(self.crs) else 1.0, 1.0])

    def _box(self) -> np.ndarray:
        box = self.reach if self.boundary is None else np.reshape(self.boundary.bounds, (2, 2))
        boxes = [] if box is None else [box]
        for layer in self.layers.values():
            # A raster of the whole earth has no outline in a local system.
            if box is not None and layer.covers(box, self.crs):
                continue
            outline = layer.outline(self.crs)
            if is_geographic(self.crs) and not is_geographic(layer.crs or self.crs):
                outline = unbroken(outline, self.crs)
                outline = np.vstack([outline, *_poles_in(layer, self.crs)])
            if box is not None and is_geographic(self.crs) and len(outline):
                if np.ptp(outline[:, 0]) > 359:
                    outline[:, 0] = np.resize(box[:, 0], len(outline))
                middle = np.array([[(outline[:, 0].min() + outline[:, 0].max()) / 2, 0]])
                outline = outline + counted_near(middle, box[:, 0].mean(), self.crs) - middle
            boxes.append(np.array([outline.min(axis=0, initial=np.inf), outline.max(axis=0, initial=-np.inf)]))
        low, high = np.max(boxes, axis=0)[0], np.min(boxes, axis=0)[1]
        if not (low < high).all():
            raise InputError(
                f"The rasters {listing(self.layers)} and the area to map have no ground in common. Check their "
                "reference systems."
            )
        return np.array([low, high])

    def _grain(self, layer: Layer, box: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The size of the layer's cells in our system, and a corner from which they start."""
        across, turn, west, tilt, down, north = layer.transform[:6]
        if transformer(self.crs, layer.crs) is None and turn == tilt == 0:
            narrowest = [1 if lines is None else max(np.diff(lines).min(), _FINEST) for lines in layer.lines]
            return np.abs([across, down]) * narrowest, np.array([west, north])
        units = self._units(box)
        nudge = 1e-3 * (box[1] - box[0]).max() / units
        middle, east, up = layer.position(box.mean(axis=0) + np.array([[0, 0], [1, 0], [0, 1]]) * nudge, self.crs)
        polar = is_geographic(self.crs) and box[1, 1] > 89.999
        anchor = np.array([box[0, 0], 90]) if polar else box[0]
        return nudge / np.sqrt(abs(np.linalg.det([east - middle, up - middle]))), anchor

    def cells_of(self, mesh: Mesh, unseen: set[str]) -> pd.DataFrame:
        """Those inside the boundary that have every covariate, by their number in `mesh`.

        A level that was never fitted cannot be predicted. Its cells are left out, and it is added to `unseen`.
        """
        number, share = (np.arange(mesh.size), None) if self.boundary is None else mesh.shares(self.boundary)
        xy = mesh.middles(number)
        table = pd.DataFrame(dict(zip(self.coords, xy.T, strict=True)), number)
        for name, layer in self.layers.items():
            table[name] = layer.at(xy, self.crs)[0]
        table[AREA] = cell_areas(self.crs, xy, mesh.step) * (1 if share is None else share)
        if share is not None:
            table[SHARE] = share
        table = table.dropna()
        for name in self.levels.keys() & self.layers.keys():
            if (new := level_codes(table[name], self.levels[name]) < 0).any():
                unseen |= {f"{name} = {level}" for level in learn_levels(table[name][new])}
                table = table[~new]
        return table

    @property
    def is_empty(self) -> bool:
        return self.background is None and self.boundary is None and not self.layers

    def grid(self, size: int | None) -> pd.DataFrame:
        """The cells to map. A point process has its own, whatever `size` is."""
        size = None if size is None else whole_number("size", size, 2, LARGEST_SIZE)
        if self.background is not None:
            return self.background
        mesh, unseen = self.mesh(size), set[str]()
        fix = Message("Export it as a GeoTIFF, which is written in parts, or use a {grid()} of a smaller size.")
        check_memory(50 * mesh.size * (len(self.layers) + 4), f"A grid of {mesh.size:,} cells", fix)
        table = self.cells_of(mesh, unseen)
        report_cells(len(table), unseen)
        return table.reset_index(drop=True)


def _poles_in(layer: Layer, crs: str | None) -> list[np.ndarray]:
    """In degrees a pole is a whole edge of the map."""
    edges = [np.array([[-180.0, latitude], [180.0, latitude]]) for latitude in (-90, 90)]
    return [edge for edge in edges if layer.covers(edge, crs)]


def report_cells(count: int, unseen: set[str]) -> None:
    if unseen:
        doubt(
            f"No site has {listing(sorted(unseen), 12)}, so those cells cannot be predicted and are left out. To "
            "keep them, merge these levels with others in the raster."
        )
    if not count:
        raise InputError("No cell of the area has all its covariates. Check the rasters and the boundary.")
