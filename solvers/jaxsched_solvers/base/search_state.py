"""The state of a user's solver. It does the bookkeeping that ours do themselves."""

import dataclasses
from typing import Any, Self

import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_kernels.model.arrays import JaxArray
from jaxsched_kernels.model.encoding import check_genes
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.pytrees import STATIC, pytree
from jaxsched_solvers.base.state import Archive, State, as_counts, slots_for_a_front


@pytree
class SearchState(State):
    """Your solver between two generations. `Context.first_state` makes the first one.

    Attributes:
        population: [P, N] each. The individuals.
        points: int32 [P, D]. Their objectives, as `Context.points` gives them.
        cost: int32 [P]. The first column of `points`.
        best: Not public: the best individuals of all generations.
        counts: Not public: the work of this one.
        memory_leaves: Not public: the arrays of `memory`, as a checkpoint holds them.
        memory_structure: Not public: the rest of it.
    """

    points: JaxArray
    memory_leaves: list[JaxArray]
    memory_structure: Any = dataclasses.field(metadata=STATIC)

    @property
    def memory(self) -> Any:
        """The pytree that the solver has given for it, or None."""
        return self.memory_structure.unflatten(self.memory_leaves)

    def advance(
        self,
        population: Population,
        points: JaxArray,
        memory: Any = None,
        evaluations: JaxArray | int | None = None,
    ) -> Self:
        """Goes on to the next generation. The best of all generations is kept for the result.

        Args:
            population: The P individuals that go on.
            points: int32 [P, D]. What `Context.points` gives for them.
            memory: The new memory, of the same structure, shapes and types. None keeps it.
            evaluations: How many schedules this generation has scored, for `Result.counts`. None
                is P.

        Returns:
            What `step` returns.

        Raises:
            InputError: If a shape or a type has changed.

        Example:
            >>> import jax, jaxsched as js
            >>> context = js.Context.of(js.load("example2x5"))
            >>> population = js.random_population(jax.random.key(0), context.shop, 2)
            >>> state = context.first_state(population)
            >>> state.advance(state.population[::-1], state.points[::-1]).cost.tolist()
            [26, 17]
        """
        leaves, structure = _flatten(self.memory if memory is None else memory)
        _check_same("the population", self.population, population)
        _check_same("the points", self.points, points)
        _check_same("the memory", self.memory, structure.unflatten(leaves))
        counts = as_counts(evaluations=len(population) if evaluations is None else evaluations)
        if points.shape[1] == 1:
            best = self.best.with_best(population, points[:, 0])
        else:
            from jaxsched_solvers.base.archiving import update_archive

            best = update_archive(self.best, points, population.__getitem__)
        return type(self)(population, points[:, 0], best, counts, points, leaves, structure)


def first_search_state(population: Population, points: JaxArray, memory: Any) -> SearchState:
    """Returns the state of a first population."""
    check_genes(sequence=population.sequence, choice=population.choice)
    operations, objectives = population.sequence.shape[1], points.shape[1]
    slots = slots_for_a_front(operations) if objectives > 1 else 1
    empty = Archive.empty(slots, operations, objectives)
    return SearchState(population, points[:, 0], empty, {}, points, *_flatten(memory)).advance(
        population, points
    )


def _flatten(memory: Any) -> tuple[list[JaxArray], Any]:
    """Returns its arrays, each with a definite type, and its structure."""
    import jax
    import jax.numpy as jnp

    leaves, structure = jax.tree.flatten(memory)
    for leaf in leaves:
        is_array = isinstance(leaf, jax.Array | np.ndarray | np.generic | int | float)
        if not is_array or jnp.issubdtype(jnp.result_type(leaf), jax.dtypes.prng_key):
            raise InputError(
                f"memory holds only arrays of numbers, not {type(leaf).__name__}; every step gets "
                "a key of its own"
            )
    return [jnp.asarray(leaf, jnp.result_type(leaf)) for leaf in leaves], structure


def _check_same(name: str, old: Any, new: Any) -> None:
    import jax

    def describe(leaf: Any) -> str:
        is_array = hasattr(leaf, "dtype")
        return f"{leaf.dtype}{list(leaf.shape)}" if is_array else type(leaf).__name__

    before, after = (jax.tree.map(describe, tree) for tree in (old, new))
    if before != after:
        raise InputError(f"{name} must stay {before} in every generation, and is now {after}")
