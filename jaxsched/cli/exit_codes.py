"""Other than 0, which means done."""

VIOLATIONS = 1
BAD_INPUT = 2
LOST_CONTACT = 3
NOT_FEASIBLE = 4
INTERRUPTED = 130
