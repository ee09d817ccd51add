"""The state of annealing runs between two calls, and the rules that steer them.

A run has no temperature to tune. It is told what share of the worsening moves to accept, and finds
the temperature for that itself: each one accepted lowers it, and each one refused raises it.
Temperatures are logarithms, taken from the bits of a float32, so both backends agree exactly.
"""

from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.objectives import OBJECTIVES
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.population import Population, Rows
from jaxsched_kernels.problem import Problem
from jaxsched_kernels.pytrees import pytree

T = TypeVar("T")

# The positions of the objectives. After them comes a smooth stand-in for the tardy jobs.
MAKESPAN, WORKLOAD, BUSIEST, TARDINESS, TARDY, FLOW, SETUP, STRAIN = range(len(OBJECTIVES) + 1)
# The counters of a step's draws.
JOB_DRAW, KIND_DRAW, PLACE_DRAW, OPTION_DRAW, REACH_DRAW, LUCK_DRAW = range(6)
# A factor of two in a logarithm; what an accepted move takes off it; and its range.
OCTAVE, FALL = 2**23, 2**16
COLDEST, HOTTEST = -23 * OCTAVE, 7 * OCTAVE
# Changes count in sixteenths of a tick, and up to these sizes.
FINENESS, MOST_CHANGE, MOST_WORK = 16, 2**26, 2**20


@pytree
class Annealers(Rows):
    """Sequences here stand for their semi-active schedules.

    Attributes:
        current: [W, N] where each run stands.
        best: [W, N] the best point that it has met.
        cost: int32 [W] the lead objective of `best`; `INVALID` before the first call.
        step: int32 [W] steps made.
        level: int32 [W] the logarithm of the temperature.
        stream: uint32 [W, 2] the source of its random choices.
    """

    current: Population
    best: Population
    cost: jax.Array
    step: jax.Array
    level: jax.Array
    stream: jax.Array


class Rules(NamedTuple, Generic[T]):
    """int32 [] or [W] each.

    Attributes:
        steps: how many to make in this call.
        lead: the position of the objective to minimise.
        rise: what a refused move adds to the level. `rise_for` gives it.
        work_weight: in 256ths, up to 1,024: how much added work and setup count against a move.
        grace: for `STRAIN`, each tardy job counts this much, and its tardiness up to twice that.
    """

    steps: T
    lead: T
    rise: T
    work_weight: T
    grace: T


def rise_for(share: jax.Array | float) -> jax.Array:
    """The `Rules.rise` that accepts this share of the worsening moves."""
    return jnp.asarray(FALL * share / (1 - share)).astype(jnp.int32)


def logarithm(value: jax.Array) -> jax.Array:
    """Of an int32: `OCTAVE` times its base-2 logarithm, nearly, plus a constant."""
    return lax.bitcast_convert_type(value.astype(jnp.float32), jnp.int32)


def usual_duration(problem: Problem) -> jax.Array:
    """The mean over all options, int32 []."""
    mean = problem.duration.sum(dtype=jnp.float32) / problem.num_options.sum(dtype=jnp.float32)
    return mean.clip(1, MOST_CHANGE).astype(jnp.int32)


def start_runs(problem: Problem, streams: jax.Array, population: Population) -> Annealers:
    """At about a quarter of an operation's duration."""
    zeros = jnp.zeros(len(population), jnp.int32)
    level = logarithm(usual_duration(problem) * (FINENESS // 4)) - logarithm(jnp.int32(OCTAVE))
    return Annealers(population, population, zeros + INVALID, zeros, zeros + level, streams)
