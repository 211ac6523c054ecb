"""What a file can hold: designs, power profiles, constellations, gains and parity checks.

The docstring of `txrx.files` tells how a kind is read, and how to add one.
"""
