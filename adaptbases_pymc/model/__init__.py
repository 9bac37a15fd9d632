"""The spec, the regression that it describes, its posterior and the saved file."""
