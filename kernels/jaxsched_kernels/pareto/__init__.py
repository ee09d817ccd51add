"""Comparing points with several objectives, all minimised. D is the number of objectives."""
