"""Uncertain durations: a scenario is one duration for each option of each operation."""
