"""A check for each mechanism of the papers' solvers, and a way to take that mechanism out.

`test_mechanisms.py` runs every check twice: it must pass as the solver is, and fail without.
"""
