"""The receiver interface, the built-in receivers, and the harness that runs any of them."""
