"""Support for compiled kernels: caching, and explicit SIMD vectors."""
