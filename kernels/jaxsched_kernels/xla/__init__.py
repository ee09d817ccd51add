"""The JAX definitions, each written for one individual. They run on any device."""
