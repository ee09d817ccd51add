"""Genetic operators. Each takes a key and a whole batch."""
