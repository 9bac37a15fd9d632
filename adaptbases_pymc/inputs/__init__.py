"""From users' files, tables, rasters and formulas to checked arrays."""
