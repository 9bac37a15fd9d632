"""The regression that a spec describes, its posterior and the saved file."""
