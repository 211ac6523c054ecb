"""Measurements from samples, as tallies that add up."""
