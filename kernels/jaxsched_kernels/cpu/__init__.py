"""The CPU backend, in Numba: twins of the JAX definitions, and the searches that only CPUs run.

`calls` is the caller's side. It declares each twin's arrays, and imports no Numba.
"""
