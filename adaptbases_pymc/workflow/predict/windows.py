"""A raster of any size predicted a tile at a time, so that memory does not grow with it."""

import re
import sys
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np
import pandas as pd
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

from ..._util.hints import Client
from ..._util.parallel import pool, usable_cores
from ...errors import DataWarning, doubt
from ...inputs.formula import Rows
from ...inputs.gis.mesh import Mesh
from ...inputs.gis.surroundings import Surroundings, report_cells
from ...model.posterior import Posterior
from .prediction import LARGEST_IN_RASTERS, Wanted, refuse_overflow

TILE = 256
# Warnings are of one kind if, without their numbers, they start with this many letters in common.
_OPENING = 40
# A tile's first row and column, and its values: shape (layer, row, column).
Tile = tuple[int, int, np.ndarray]


class _Task(NamedTuple):
    """The rows' index holds their cells' numbers in `window`."""

    row: int
    column: int
    window: Mesh
    rows: Rows | None
    extrapolation: np.ndarray | None


def predicted_tiles(
    posterior: Posterior,
    around: Surroundings,
    mesh: Mesh,
    complete: Callable[[pd.DataFrame], pd.DataFrame],
    wanted: Wanted,
    cores: int | None,
    client: Client,
    progressbar: bool,
) -> Generator[Tile, None, None]:
    """`complete` turns cells into the model's table. Rasters are read here, so workers need not see the files."""
    unseen, doubts, cells = set[str](), dict[str, warnings.WarningMessage](), 0

    def tasks() -> Iterator[_Task]:
        nonlocal cells
        for row, column, window in mesh.windows(TILE):
            table = around.cells_of(window, unseen)
            cells += len(table)
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", DataWarning)
                rows = beyond = None
                if len(table):
                    rows = posterior.rows(table := complete(table), wanted.groups)
                    beyond = posterior.design.extrapolation(table, wanted.groups) if wanted.extrapolation else None
            for each in caught:
                doubts.setdefault(re.sub(r"[\d,.]+", "", str(each.message))[:_OPENING], each)
            yield _Task(row, column, window, rows, beyond)

    count = -(-mesh.rows // TILE) * -(-mesh.columns // TILE)
    with pool((posterior, wanted), min(usable_cores(cores), count), client) as workers:
        yield from _with_progress(workers.map(_predict_tile, tasks()), count, progressbar and count > 1)
    # Once for each kind, and not for each tile.
    for each in doubts.values():
        doubt(f"In {'a tile of ' * (count > 1)}the map: " + str(each.message))
    report_cells(cells, unseen)


def _predict_tile(shared: tuple[Posterior, Wanted], task: _Task) -> Tile:
    (posterior, wanted), (row, column, window, rows, beyond) = shared, task
    values = np.full((window.size, len(wanted.names)), np.nan, np.float32)
    if rows is not None:
        for chosen in posterior.field.chunks(rows.xy):
            refuse_overflow(part := wanted.of_chunk(posterior, rows, chosen), largest=LARGEST_IN_RASTERS)
            values[rows.index[chosen]] = part if beyond is None else np.column_stack([part, beyond[chosen]])
    return row, column, np.ascontiguousarray(values.T).reshape(-1, window.rows, window.columns)


def _with_progress(tiles: Iterable[Tile], count: int, shown: bool) -> Iterator[Tile]:
    console = Console(stderr=True)
    drawn = shown and (console.is_terminal or console.is_jupyter)
    parts = "Predicting", BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    # Drawn by this thread alone: a refreshing thread would not be safe to fork.
    quiet = {"auto_refresh": False, "redirect_stdout": False, "redirect_stderr": False}
    bar = Progress(*parts, console=console, **quiet)  # type: ignore[arg-type]
    task = bar.add_task("", total=count)
    with bar if drawn else nullcontext():
        for done, tile in enumerate(tiles, 1):
            yield tile
            if drawn:
                bar.update(task, completed=done, refresh=True)
            elif shown and 10 * done // count > 10 * (done - 1) // count:
                print(f"Predicted {done:,} of {count:,} tiles.", file=sys.stderr, flush=True)
