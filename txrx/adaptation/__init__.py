"""What transmitters decide from their CSI: signatures, powers, constellations and code rates."""
