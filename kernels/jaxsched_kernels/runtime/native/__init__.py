"""Compiles the twins, keeps their object code, and calls it from NumPy and from XLA."""
