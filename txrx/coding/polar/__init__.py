"""Polar codes: their frozen sets, encoder and list decoder."""
