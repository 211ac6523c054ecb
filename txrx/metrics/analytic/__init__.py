"""Rates from formulas, which measurements stand beside."""
