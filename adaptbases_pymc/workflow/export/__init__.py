"""Predictions as GIS files."""
