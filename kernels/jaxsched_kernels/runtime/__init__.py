"""Where a kernel runs: the choice of a backend, sharding, and the machinery of the twins."""
