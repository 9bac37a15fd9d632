"""Bases, partitions and layouts, and a field's draws at new places."""
