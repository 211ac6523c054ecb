"""Studies: scenarios, running points to their end, stored runs, and results."""
