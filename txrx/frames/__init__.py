"""How closely a frame stands for a continuous transmission, and how long it must be."""
