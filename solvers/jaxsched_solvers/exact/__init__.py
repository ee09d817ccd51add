"""Proofs of optimality, by the CP-SAT solver of OR-Tools. Only `model` and `cp_sat` import it."""
