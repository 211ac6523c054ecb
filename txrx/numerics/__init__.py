"""Compiled kernels and matrix products that know nothing of links."""
