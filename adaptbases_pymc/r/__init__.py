"""What `bridge.py` does for the R package, a file to a subject."""
