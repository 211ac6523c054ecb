"""What a file can hold: designs, power profiles, constellations, gains and parity checks."""
