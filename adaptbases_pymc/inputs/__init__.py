"""From users' arguments, files, tables, rasters and formulas to a spec and checked arrays."""
