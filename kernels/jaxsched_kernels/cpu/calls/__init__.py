"""Each twin's arrays, and the functions that call it. They need no Numba."""
