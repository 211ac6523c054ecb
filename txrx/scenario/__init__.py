"""From TOML files and flags to the objects that they describe."""
