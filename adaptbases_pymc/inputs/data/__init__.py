"""Columns, coordinates and responses: reading their values, and noticing what is wrong with them."""
