"""CPU twins: Numba kernels that XLA calls through its foreign function interface.

`twins`, `call` and `workspaces` are the JAX side, and import no Numba. `runtime`, `abi`,
`compiler`, `pointers` and `vectors` carry a kernel; the other modules are kernels.
"""
