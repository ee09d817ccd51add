"""Zhang, Gao and Shi, "An effective genetic algorithm for the flexible job-shop scheduling
problem". Section numbers below are the paper's."""

import dataclasses
from typing import ClassVar

import jax
import jax.numpy as jnp

from jaxsched_instances.objectives import OBJECTIVES
from jaxsched_kernels import randomness
from jaxsched_kernels.operators import crossover, initialization, mutation, selection
from jaxsched_kernels.population import Population, joined
from jaxsched_solvers.archive import Archive
from jaxsched_solvers.parameters import rate, size
from jaxsched_solvers.solver import Context, Solver, State, counted


@dataclasses.dataclass(frozen=True, kw_only=True)
class EGA(Solver):
    """The effective genetic algorithm, with the paper's parameters (section 5)."""

    name: ClassVar[str] = "ega"
    purpose: ClassVar[str] = "A paper's plain GA, cheap per individual: for very large populations."
    builder: ClassVar[str] = "insertion"
    default_generations: ClassVar[int] = 100
    possible_objectives: ClassVar[tuple[str, ...]] = OBJECTIVES
    respects_delays: ClassVar[bool] = True
    shares: ClassVar = (("global_share", "local_share"),)

    population_size: int = size(200, "Individuals")
    global_share: float = rate(0.6, "Of the first choices, those by global selection")
    local_share: float = rate(0.3, "Those by local selection; the rest are random")
    tournament_size: int = size(3, "Entrants in each tournament")
    crossover_rate: float = rate(0.7, "For each pair of parents")
    two_point_share: float = rate(0.5, "Of the crossings of choices; the rest are uniform")
    mutation_rate: float = rate(0.01, "For each gene, in both strings")

    def init(self, key: jax.Array, context: Context) -> State:
        """Random sequences, with machines from global, local and random selection (4.3)."""
        keys, problem, count = jax.random.split(key, 3), context.problem, self.population_size
        sequence = initialization.random_sequences(keys[2], problem, count)
        choice = initialization.mixed_selection(
            keys[:2], problem, count, self.global_share, self.local_share
        )
        population = context.seeded(Population(sequence, choice))
        cost = context.cost(population, self.builder)
        best = Archive.of_best(population, cost)
        return State(population, cost, best, counted(evaluations=count))

    def step(self, key: jax.Array, context: Context, state: State, generation: jax.Array) -> State:
        """Selects, crosses, mutates and evaluates. The children replace all parents (Fig. 10)."""
        keys = jax.random.split(key, 7)
        pairs = -(-self.population_size // 2)
        winners = selection.tournament(keys[0], state.cost, 2 * pairs, self.tournament_size)
        first, second = state.population[winners[:pairs]], state.population[winners[pairs:]]
        children = self._cross(keys[1:5], context, first, second)[: self.population_size]
        children = self._mutate(keys[5:], context, children)
        cost = context.cost(children, self.builder)
        return State(children, cost, state.best.with_best(children, cost), state.counts)

    def _cross(
        self, keys: jax.Array, context: Context, first: Population, second: Population
    ) -> Population:
        """POX on the sequences; two-point or uniform crossover on the choices (4.5)."""
        rates = jnp.array([self.crossover_rate, self.two_point_share])
        crossed, by_two_points = randomness.coins(keys[0], rates, len(first))[:, :, None]
        two_point = crossover.two_point_crossover(keys[1], first.choice, second.choice)
        uniform = crossover.uniform_crossover(keys[2], first.choice, second.choice)
        sequences = crossover.pox(
            keys[3], context.problem, first.sequence, second.sequence, context.backend
        )

        def child(index: int, parent: Population) -> Population:
            choice = jnp.where(by_two_points, two_point[index], uniform[index])
            return Population(
                sequence=jnp.where(crossed, sequences[index], parent.sequence),
                choice=jnp.where(crossed, choice, parent.choice),
            )

        return joined(child(0, first), child(1, second))

    def _mutate(self, keys: jax.Array, context: Context, children: Population) -> Population:
        """Swaps in the sequences; the fastest machine in the choices (4.6)."""
        swap_key, machine_key = keys
        chance = self.mutation_rate
        return Population(
            sequence=mutation.swap_mutation(swap_key, children.sequence, chance, context.backend),
            choice=mutation.fastest_machine_mutation(
                machine_key, context.problem, children.choice, chance
            ),
        )
