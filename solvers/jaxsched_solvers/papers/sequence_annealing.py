"""The annealing of `jsfma` and `alpine`: random moves on sequences, each decoded in full."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels.model.population import Population, where
from jaxsched_kernels.xla import randomness

_Scored = tuple[jax.Array, jax.Array]


def anneal_sequences(
    streams: jax.Array,
    start: Population,
    cost_of: Callable[[Population], jax.Array],
    move: Callable[[jax.Array, jax.Array, jax.Array], jax.Array],
    steps: jax.Array | int,
    temperature: Callable[[jax.Array], jax.Array | float],
) -> tuple[Population, jax.Array]:
    """Returns each walk's best point and its cost. The choices stay as they are.

    Each step tries `move(sequence, one, other)` at two random positions. A rise of d is accepted
    with probability `exp(-d / temperature(step))`, and a move that is no worse always is.
    """
    genes = start.sequence.shape[1]

    def propose(step: jax.Array, stream: jax.Array, sequence: jax.Array) -> _Scored:
        moved = move(sequence, *randomness.two_different(stream, 3 * step, genes))
        return moved, -jnp.log1p(-randomness.uniform(stream, 3 * step + 2))

    def walk(step: jax.Array, state: tuple[_Scored, _Scored]) -> tuple[_Scored, _Scored]:
        current, best = state
        sequence, slack = jax.vmap(propose, (None, 0, 0))(step, streams, current[0])
        cost = cost_of(Population(sequence, start.choice))
        current = where(cost - current[1] <= slack * temperature(step), (sequence, cost), current)
        return current, where(current[1] <= best[1], current, best)

    first = start.sequence, cost_of(start)
    _, (sequence, cost) = lax.fori_loop(jnp.int32(0), jnp.int32(steps), walk, (first, first))
    return Population(sequence, start.choice), cost
