"""Tallies as rows, and rows as tables."""
