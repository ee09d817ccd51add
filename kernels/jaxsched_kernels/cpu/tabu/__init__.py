"""The twin of `tabu`. It keeps a topological order, and recomputes only what a move can reach."""
