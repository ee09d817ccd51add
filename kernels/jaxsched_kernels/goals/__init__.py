"""Goals: what a search minimises. The simplest is one objective of the table.

Solvers compare int32 costs. A goal whose values are floats gives costs in the same order.
"""
