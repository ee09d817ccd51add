"""Other than 0, which means done."""

VIOLATIONS, BAD_INPUT, INTERRUPTED = 1, 2, 130
