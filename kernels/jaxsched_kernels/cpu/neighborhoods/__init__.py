"""The twins that score moves without building each neighbour from scratch."""
