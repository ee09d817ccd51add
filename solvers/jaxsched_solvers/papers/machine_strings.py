"""The machine string in solvers whose papers know only classic shops: `ega`'s operators carry it.

On a classic shop, none of this is even traced.
"""

import jax
import jax.numpy as jnp

from jaxsched_kernels.functions.operators import crossover, initialization, mutation
from jaxsched_kernels.model.population import Population, concatenate_rows
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.xla.randomness import Rate

# Zhang, Gao and Shi's mix of first machines. The rest are random.
GLOBAL_SHARE, LOCAL_SHARE = 0.6, 0.3


def first_population(key: jax.Array, problem: Problem, size: int) -> Population:
    """Draws random sequences, with `ega`'s mix of global, local and random selection."""
    *choice_keys, sequence_key = jax.random.split(key, 3)
    sequence = initialization.random_sequences(sequence_key, problem, size)
    if problem.max_options == 1:
        return Population(sequence, jnp.zeros_like(sequence))
    return Population(
        sequence,
        initialization.mixed_selection(choice_keys, problem, size, GLOBAL_SHARE, LOCAL_SHARE),
    )


def cross_choices(
    key: jax.Array, problem: Problem, first: Population, second: Population
) -> jax.Array:
    """Returns the choices of all first children, then of all second ones, by uniform crossover."""
    if problem.max_options == 1:
        return concatenate_rows(first.choice, second.choice)
    return concatenate_rows(*crossover.uniform_crossover(key, first.choice, second.choice))


def mutate_choices(key: jax.Array, problem: Problem, choice: jax.Array, rate: Rate) -> jax.Array:
    """Moves each operation to its fastest machine with probability `rate`."""
    if problem.max_options == 1:
        return choice
    return mutation.fastest_machine_mutation(key, problem, choice, rate)
