"""Zhang, Gao and Shi, "An effective genetic algorithm for the flexible job-shop scheduling
problem". Section numbers below are the paper's."""

import dataclasses
from collections.abc import Sequence
from typing import ClassVar

import jax
import jax.numpy as jnp

from jaxsched_kernels.execution import randomness
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.rows import concatenate_rows
from jaxsched_kernels.operators import crossover, initialization, mutation, selection
from jaxsched_solvers.base.archive import Archive
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.base.parameters import document_parameters, rate, size
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.base.state import State, as_counts


@document_parameters
@dataclasses.dataclass(frozen=True, kw_only=True)
class EGA(Solver):
    """The effective genetic algorithm of Zhang, Gao and Shi (2011), with the paper's parameters.

    It is cheap for each individual, so it suits very large populations. First machines that come
    from neither global nor local selection are random.

    Example:
        >>> import jaxsched as js
        >>> result = js.solve(js.load("example2x5"), js.EGA(mutation_rate=0.02))
        >>> result.schedule.makespan
        12
    """

    name: ClassVar[str] = "ega"
    purpose: ClassVar[str] = "A paper's plain GA, cheap per individual: for very large populations."
    builder: ClassVar[str] = "insertion"
    default_generations: ClassVar[int] = 100
    shares: ClassVar = (("global_share", "local_share"),)

    population_size: int = size(200, "The number of individuals.")
    global_share: float = rate(0.6, "The share of first machines from global selection.")
    local_share: float = rate(0.3, "The share from local selection.")
    tournament_size: int = size(3, "The entrants in each tournament.")
    crossover_rate: float = rate(0.7, "The chance that a pair of parents is crossed.")
    two_point_share: float = rate(0.5, "The share of two-point, not uniform, machine crossovers.")
    mutation_rate: float = rate(0.01, "The chance that a gene mutates, in both strings.")

    def init(self, key: jax.Array, context: Context) -> State:
        """Draws random sequences, with machines from global, local and random selection (4.3)."""
        *choice_keys, sequence_key = jax.random.split(key, 3)
        problem = context.problem
        count = self.population_size
        sequence = initialization.random_sequences(sequence_key, problem, count)
        choice = initialization.mixed_selection(
            choice_keys, problem, count, self.global_share, self.local_share
        )
        population = context.with_warm_start(Population(sequence, choice))
        cost = context.cost(population, self.builder)
        best = Archive.of_best(population, cost)
        return State(population, cost, best, as_counts(evaluations=count))

    def step(self, key: jax.Array, context: Context, state: State, generation: jax.Array) -> State:
        """Selects, crosses, mutates and evaluates. The children replace all parents (Fig. 10)."""
        selection_key, *crossing_keys, swap_key, machine_key = jax.random.split(key, 7)
        pairs = -(-self.population_size // 2)
        winners = selection.tournament(selection_key, state.cost, 2 * pairs, self.tournament_size)
        first = state.population[winners[:pairs]]
        second = state.population[winners[pairs:]]
        children = self._cross(crossing_keys, context, first, second)[: self.population_size]
        children = self._mutate(swap_key, machine_key, context, children)
        cost = context.cost(children, self.builder)
        return State(children, cost, state.best.with_best(children, cost), state.counts)

    def _cross(
        self, keys: Sequence[jax.Array], context: Context, first: Population, second: Population
    ) -> Population:
        """Crosses the sequences by POX, and the choices at two points or uniformly (4.5)."""
        rate_key, two_point_key, uniform_key, pox_key = keys
        rates = jnp.array([self.crossover_rate, self.two_point_share])
        crossed, by_two_points = randomness.bernoulli_rows(rate_key, rates, len(first))[:, :, None]
        two_point = crossover.two_point_crossover(two_point_key, first.choice, second.choice)
        uniform = crossover.uniform_crossover(uniform_key, first.choice, second.choice)
        sequences = crossover.pox(
            pox_key, context.problem, first.sequence, second.sequence, context.backend
        )

        def child(index: int, parent: Population) -> Population:
            choice = jnp.where(by_two_points, two_point[index], uniform[index])
            return Population(
                sequence=jnp.where(crossed, sequences[index], parent.sequence),
                choice=jnp.where(crossed, choice, parent.choice),
            )

        return concatenate_rows(child(0, first), child(1, second))

    def _mutate(
        self, swap_key: jax.Array, machine_key: jax.Array, context: Context, children: Population
    ) -> Population:
        """Swaps genes of the sequences, and moves operations to their fastest machines (4.6)."""
        chance = self.mutation_rate
        return Population(
            sequence=mutation.swap_mutation(swap_key, children.sequence, chance, context.backend),
            choice=mutation.fastest_machine_mutation(
                machine_key, context.problem, children.choice, chance
            ),
        )
