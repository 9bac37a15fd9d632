"""Tables, formulas and coordinates: from what the user has to arrays, frozen at fit time."""

from adaptbases_pymc.data.datasets import frame_from_dataset, frame_to_dataset
from adaptbases_pymc.data.design import Design, Rows
from adaptbases_pymc.data.frames import as_frame
from adaptbases_pymc.data.reading import read_table
from adaptbases_pymc.data.response import FAMILIES
from adaptbases_pymc.data.writing import atomic_path, write_table

__all__ = [
    "FAMILIES",
    "Design",
    "Rows",
    "as_frame",
    "atomic_path",
    "frame_from_dataset",
    "frame_to_dataset",
    "read_table",
    "write_table",
]
