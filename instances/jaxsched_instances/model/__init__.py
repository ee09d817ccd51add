"""Shops, their constraints and schedules, and what an objective is."""
