"""The annealing runs of the default solvers: how long each is, and how it cools."""

import jax
import jax.numpy as jnp

from jaxsched_instances.objectives import OBJECTIVES
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import randomness
from jaxsched_kernels.annealing.annealers import (
    Annealers,
    Rules,
    rise_for,
    start_runs,
    usual_duration,
)
from jaxsched_kernels.annealing.search import anneal
from jaxsched_kernels.population import Population, Rows
from jaxsched_kernels.problem import Problem
from jaxsched_kernels.pytrees import pytree
from jaxsched_solvers.solver import Context

# The shares of the worsening moves that a run accepts at its start, at most, and at its end.
_HOT, _COLD = 0.35, 0.005
# A run starts as hot as that if it has this many steps for each operation.
_THOROUGH = 3000
_FEWEST_GENERATIONS = 8
# A run lasts this share of the search before it. So no estimate of speed decides when it is cold.
_GROWTH = 0.5
_WORK_WEIGHTS = 0, 16, 64, 160


@pytree
class Runs(Rows):
    """W runs, each of `length` steps: int32 [W]."""

    annealers: Annealers
    length: jax.Array

    @property
    def best(self) -> Population:
        return self.annealers.best


def started(
    problem: Problem,
    streams: jax.Array,
    population: Population,
    generation: jax.Array,
    steps: int,
    longest: int,
) -> Runs:
    generations = jnp.maximum(_GROWTH * generation, _FEWEST_GENERATIONS).astype(jnp.int32)
    length = steps * jnp.minimum(generations, jnp.maximum(longest // steps, 1))
    return Runs(
        start_runs(problem, streams, population), jnp.full(len(population), length, jnp.int32)
    )


def advanced(context: Context, runs: Runs, steps: int) -> tuple[Runs, jax.Array]:
    """The runs after a generation's steps, and which of them have ended."""
    problem, annealers = context.problem, runs.annealers
    effort = runs.length.astype(jnp.float32) / (_THOROUGH * problem.num_operations)
    hot = jnp.clip(_HOT * jnp.sqrt(effort), 2 * _COLD, _HOT)
    share = hot * (_COLD / hot) ** (annealers.step / jnp.maximum(runs.length - steps, 1))
    lead, caps = (
        OBJECTIVES.index(context.objectives[0]),
        jnp.full(len(OBJECTIVES), INVALID, jnp.int32),
    )
    rules = usual_rules(problem, annealers, steps, lead, share)
    annealers = anneal(problem, annealers, rules, jnp.tile(caps, (len(runs), 1)), context.backend)
    return Runs(annealers, runs.length), annealers.step >= runs.length


def usual_rules(
    problem: Problem,
    annealers: Annealers,
    steps: int,
    lead: jax.Array | int,
    share: jax.Array | float,
) -> Rules[jax.Array | int]:
    """The weight on work differs from run to run. It guides where the lead stays the same."""
    drawn = jax.vmap(lambda stream: randomness.below(stream, -1, len(_WORK_WEIGHTS)))(
        annealers.stream
    )
    weight = jnp.array(_WORK_WEIGHTS, jnp.int32)[drawn]
    return Rules(steps, lead, rise_for(share), weight, 2 * usual_duration(problem))
