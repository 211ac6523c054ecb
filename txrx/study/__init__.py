"""Studies: running points to their end, on workers, with progress shown and counts stored."""
