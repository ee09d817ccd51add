"""Cai, Wang and Hu, "An Effective Hybrid Genetic Algorithm for Job Shop Scheduling Problem".

Section and step numbers below are the paper's.
"""

import dataclasses
from typing import ClassVar, Self

import jax
import jax.numpy as jnp

from jaxsched_instances.instance import Instance
from jaxsched_kernels import randomness
from jaxsched_kernels.neighborhoods.timeline import along, reordered, timeline
from jaxsched_kernels.operators import crossover, reordering
from jaxsched_kernels.population import Population, joined, where
from jaxsched_kernels.sorting import sorted_by
from jaxsched_solvers import machine_strings
from jaxsched_solvers.archive import Archive
from jaxsched_solvers.budget import ANYWHERE, Resources
from jaxsched_solvers.n5_descent import descend
from jaxsched_solvers.parameters import count, rate, size
from jaxsched_solvers.solver import Context, Solver, State, counted


@dataclasses.dataclass(frozen=True, kw_only=True)
class HGA(Solver):
    """The hybrid genetic algorithm, with the paper's parameters (section IV)."""

    name: ClassVar[str] = "hga"
    purpose: ClassVar[str] = "A paper's GA with critical-path search: strong on classic shops."
    builder: ClassVar[str] = "full_active"

    population_size: int = size(100, "Individuals", least=2)
    matings: int = size(5, "The paper's N: each pair has twice as many children")
    first_crossover_rate: float = rate(0.9, "For each pair, at first; the others mutate")
    last_crossover_rate: float = rate(0.5, "The same, once it has stopped falling")
    falling_generations: int | None = count(None, "How long it falls; auto: the operations", 1)
    local_iterations: int | None = size(None, "The paper's LOC_ITER; auto: half the jobs")
    machine_mutation_rate: float = rate(0.01, "For each choice of a mutant, in a flexible shop")

    @property
    def bytes_per_gene(self) -> int:
        return 28 * self.matings + 32

    def fitted(self, shop: Instance, resources: Resources = ANYWHERE) -> Self:
        return self.with_defaults(
            falling_generations=shop.num_operations, local_iterations=-(-shop.num_jobs // 2)
        )

    def generations_for(self, shop: Instance) -> int:
        return self.falling_generations or shop.num_operations

    def init(self, key: jax.Array, context: Context) -> State:
        """Step 2."""
        population = machine_strings.first_population(key, context.problem, self.population_size)
        population = context.seeded(population)
        cost = context.cost(population, self.builder)
        counts = counted(evaluations=len(cost), neighbor_evaluations=0)
        return State(population, cost, Archive.of_best(population, cost), counts)

    def step(self, key: jax.Array, context: Context, state: State, generation: jax.Array) -> State:
        """Steps 4 to 11: the elite, each pair's best child, and local search on them all."""
        assert self.local_iterations is not None
        keys, problem = jax.random.split(key), context.problem
        children = self._children(keys[0], context, state.population, generation)
        costs = context.cost(children, self.builder).reshape(2 * self.matings, -1)
        winners = costs.argmin(axis=0) * costs.shape[1] + jnp.arange(costs.shape[1])
        elite = state.cost.argmin()[None]
        population = joined(state.population[elite], children[winners])
        # In order of start time, a sequence stands for its full-active schedule under any builder.
        plans, line = timeline(problem, population, context.backend, self.builder)
        population = reordered(problem, population, line.operation)
        # Algorithm LS counts from 1, so LOC_ITER allows one failure fewer.
        tries = self.local_iterations - 1
        descent = descend(keys[1], context, population, plans.end.max(axis=1), tries)
        population = _centred(context, descent.population)
        cost = context.cost(population, self.builder)
        counts = counted(
            evaluations=costs.size + 2 * len(cost), neighbor_evaluations=descent.evaluations
        )
        return State(population, cost, state.best.with_best(population, cost), counts)

    def crossover_rate(self, generation: jax.Array) -> jax.Array:
        """Equation 5."""
        import optax

        assert self.falling_generations is not None
        # Over one step, because optax wants the length as a constant.
        falling = optax.linear_schedule(self.first_crossover_rate, self.last_crossover_rate, 1)
        return jnp.asarray(falling(generation / self.falling_generations))

    def _children(
        self, key: jax.Array, context: Context, parents: Population, generation: jax.Array
    ) -> Population:
        """Steps 6 to 9. With Q pairs, the children of pair q are the rows q, q + Q, q + 2Q..."""
        keys, problem, pairs = jax.random.split(key, 6), context.problem, len(parents) - 1
        mates = jax.vmap(lambda stream: randomness.two_different(stream, 0, len(parents)))(
            randomness.streams(keys[0], pairs)
        )
        first, second = (parents[jnp.tile(rows, self.matings)] for rows in mates)
        crossed = Population(
            joined(
                *crossover.spx(keys[1], problem, first.sequence, second.sequence, context.backend)
            ),
            machine_strings.crossed(keys[2], problem, first, second),
        )
        copies = joined(first, second)
        mutants = Population(
            reordering.insertion_mutation(keys[3], copies.sequence),
            machine_strings.mutated(keys[4], problem, copies.choice, self.machine_mutation_rate),
        )
        crosses = randomness.coins(keys[5], self.crossover_rate(generation)[None], pairs)[0]
        return where(jnp.tile(crosses, 2 * self.matings), crossed, mutants)


def _centred(context: Context, population: Population) -> Population:
    """The same semi-active schedules, each gene halfway between its earliest and latest place.

    A full-active schedule favours neither direction of time, and so its chromosome should not.
    """
    plans, line = timeline(context.problem, population, context.backend, "semi_active")
    middle = along(plans.start - line.tail, line.operation)
    sequence = sorted_by(middle, context.problem.job[line.operation], context.backend)
    return Population(sequence, population.choice)
