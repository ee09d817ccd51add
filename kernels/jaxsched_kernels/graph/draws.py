"""The counters of the graph's random draws, for the definitions and the twins."""

# Operation o breaks ties with draw number `PATH_DRAWS - o`.
PATH_DRAWS = -2
