"""Rasters, polygons and the cells that they make. Nothing here knows of a model."""
