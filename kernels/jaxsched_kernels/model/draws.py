"""The constants of the counter-based random numbers, which all backends share."""

# The golden ratio's bits, and the two multipliers of the lowbias32 hash (Chris Wellons).
STRIDE = 0x9E3779B9
FIRST_MULTIPLIER = 0x7FEB352D
SECOND_MULTIPLIER = 0x846CA68B
# Chances are compared in as many bits as a float32 holds exactly.
CHANCE_BITS = 24
# Operation o breaks ties with draw number `PATH_DRAWS - o`.
PATH_DRAWS = -2
