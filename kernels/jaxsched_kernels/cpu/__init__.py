"""CPU twins: Numba kernels that return the same integers as their JAX definitions.

`ffi` compiles and calls them. The other folders mirror the definitions' folders. In each,
`bindings` is the caller's side: it names the twins' buffers, for both sides, and imports no Numba.
"""
