"""Channel codes, shaping, and the choice of rates."""
