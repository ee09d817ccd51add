"""Other than 0, which means done."""

VIOLATIONS, BAD_INPUT, LOST_CONTACT, INTERRUPTED = 1, 2, 3, 130
