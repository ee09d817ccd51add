"""The five published algorithms. Each is a pure `init` and `step`, in JAX."""
