"""The tabu search's twin, and the sequential searches that only CPUs run."""
