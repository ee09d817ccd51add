"""ALPINE: Applied Linear Programs In Niche-based Evolutionary computation.

Section and figure numbers in this package are its paper's.
"""

from jaxsched_solvers.papers.alpine.algorithm import ALPINE as ALPINE
