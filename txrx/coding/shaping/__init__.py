"""Probabilistic shaping: distribution matching, and coders for shaped constellations."""
