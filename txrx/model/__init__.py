"""The types that the steps of the chain hand to each other."""
