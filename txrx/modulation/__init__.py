"""Constellations, mapping and demapping."""
