"""What becomes of a plan: a new one from what has begun, and its fate when durations vary."""
