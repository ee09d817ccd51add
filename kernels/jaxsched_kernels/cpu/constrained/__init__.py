"""The twins for a problem with extras."""
