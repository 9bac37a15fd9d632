"""Partitions, lattices and bases. Arrays in, arrays out: nothing here knows PyMC, pandas or R."""
