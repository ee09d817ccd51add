"""Shops and schedules as plain data: validation, readers, generators and bounds. No JAX."""
