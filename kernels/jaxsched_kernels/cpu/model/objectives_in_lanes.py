"""The objectives of sixteen schedules, one in each lane. `values` has a vector for each."""

from jaxsched_instances.objectives import Term
from jaxsched_instances.ticks import MAX_TICKS
from jaxsched_kernels.cpu.ffi.compiler import inline, rarely
from jaxsched_kernels.cpu.ffi.pointers import Pointer, offset, widen
from jaxsched_kernels.cpu.ffi.vectors import (
    LANES,
    Vector,
    any_lane,
    less,
    load,
    maximum,
    minimum,
    minus,
    plus,
    store,
    times,
    where,
)
from jaxsched_kernels.cpu.model.constraints import Tables
from jaxsched_kernels.model.objectives import IS_MAXIMUM, TERMS

# No product of two numbers below this overflows.
_SAFE_FACTOR = 2**15


@inline
def begin_values(tables: Tables, values: Pointer, setup: Vector) -> None:
    """Starts each objective at what rescheduling has frozen, and takes in the total setup."""
    for index in range(len(TERMS)):
        store(offset(values, LANES * index), min(tables.frozen_objectives[index], MAX_TICKS))
    take_in(values, Term.SETUP, setup)


@inline
def take_in_job(tables: Tables, values: Pointer, job: int, completion: Vector) -> Vector:
    """Takes in the terms of a job that ends at `completion`, and returns its tardiness."""
    tardiness = maximum(minus(completion, tables.due[job]), 0)
    take_in(values, Term.COMPLETION, completion)
    take_in(values, Term.FLOW_TIME, minus(completion, tables.release[job]))
    take_in(values, Term.TARDINESS, tardiness)
    take_in(values, Term.WEIGHTED_TARDINESS, weigh(tardiness, widen(tables.weight[job])))
    take_in(values, Term.IS_TARDY, minimum(tardiness, 1))
    return tardiness


@inline
def weigh(value: Vector, weight: int) -> Vector:
    """Multiplies, and stops at `MAX_TICKS`."""
    product = times(value, weight)
    if rarely(any_lane(less(_SAFE_FACTOR, maximum(value, weight)))):
        return where(less(MAX_TICKS // max(weight, 1), value), MAX_TICKS, product)
    return product


@inline
def take_in(values: Pointer, term: Term, value: Vector) -> None:
    """Adds one vector to each objective of this term. The compiler folds the table away."""
    for index in range(len(TERMS)):
        if TERMS[index] == term:
            total = offset(values, LANES * index)
            if IS_MAXIMUM[index]:
                store(total, maximum(load(total), value))
            else:
                store(total, saturating_add(load(total), value))


@inline
def saturating_add(total: Vector, value: Vector) -> Vector:
    """Adds, and stops at `MAX_TICKS`."""
    return plus(total, minimum(value, minus(MAX_TICKS, total)))
