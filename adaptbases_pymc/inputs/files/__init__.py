"""Reading and writing tables."""

from .datasets import frame_from_dataset, frame_to_dataset
from .reading import as_frame, read_table
from .writing import atomic_path, write_table

__all__ = ["as_frame", "atomic_path", "frame_from_dataset", "frame_to_dataset", "read_table", "write_table"]
