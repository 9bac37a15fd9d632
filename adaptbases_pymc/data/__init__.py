"""Tables, formulas and coordinates: from what the user has to arrays, frozen at fit time."""

from .datasets import frame_from_dataset, frame_to_dataset
from .design import Design, Rows
from .frames import as_frame
from .reading import read_table
from .response import FAMILIES
from .writing import atomic_path, write_table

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
