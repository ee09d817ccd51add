"""Pure array functions. JAX defines each one; `cpu` holds Numba twins of the sequential ones.

Axis letters: P individuals, N operations, J jobs, M machines, K eligible machines or moves.
"""
