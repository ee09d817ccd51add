"""The builders for one thread. Each returns whether the sequence was valid."""
