"""Predictions, totals and the other tables that follow from a posterior."""
