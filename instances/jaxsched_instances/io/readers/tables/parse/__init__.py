"""Reads tables by their layout. Nothing is guessed here: a cell that does not fit is an error."""
