"""Sums over independent units, and the standard errors and intervals that follow from them."""
