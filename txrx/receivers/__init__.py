"""The receiver interface and the built-in receivers."""
