"""The machine string in solvers whose papers know only classic shops: `ega`'s operators carry it.

On a classic shop, none of this is even traced.
"""

import jax
import jax.numpy as jnp

from jaxsched_kernels.operators import crossover, initialization, mutation
from jaxsched_kernels.population import Population, joined
from jaxsched_kernels.problem import Problem
from jaxsched_kernels.randomness import Rate
from jaxsched_solvers.ega import EGA


def first_population(key: jax.Array, problem: Problem, size: int) -> Population:
    """Random sequences, with `ega`'s mix of global, local and random selection."""
    keys = jax.random.split(key, 3)
    sequence = initialization.random_sequences(keys[2], problem, size)
    if problem.max_options == 1:
        return Population(sequence, jnp.zeros_like(sequence))
    shares = EGA.global_share, EGA.local_share
    return Population(sequence, initialization.mixed_selection(keys[:2], problem, size, *shares))


def crossed(key: jax.Array, problem: Problem, first: Population, second: Population) -> jax.Array:
    """The choices of all first children, and then of all second ones, by uniform crossover."""
    if problem.max_options == 1:
        return joined(first.choice, second.choice)
    return joined(*crossover.uniform_crossover(key, first.choice, second.choice))


def mutated(key: jax.Array, problem: Problem, choice: jax.Array, rate: Rate) -> jax.Array:
    if problem.max_options == 1:
        return choice
    return mutation.fastest_machine_mutation(key, problem, choice, rate)
