"""Zhang, Gao and Shi, "An effective genetic algorithm for the flexible job-shop scheduling
problem". Section numbers below are the paper's."""

import dataclasses
from typing import ClassVar

import jax
import jax.numpy as jnp

from jaxsched_instances.errors import InputError
from jaxsched_instances.validation import real_number, whole_number
from jaxsched_kernels import randomness
from jaxsched_kernels.operators import crossover, initialization, mutation, selection
from jaxsched_kernels.population import Population
from jaxsched_solvers.solver import Best, Context, Solver, State, as_pytree, static

_RATES = ("global_share", "local_share", "crossover_rate", "two_point_share", "mutation_rate")


@dataclasses.dataclass(frozen=True, kw_only=True)
class EGA(Solver):
    """The effective genetic algorithm, with the paper's parameters (section 5).

    Attributes:
        population_size: the paper uses 50 to 300, and 200 most often.
        global_share: of the first population, the part whose machines come from global selection.
        local_share: the part from local selection. The rest get random machines.
        tournament_size: entrants per tournament.
        crossover_rate: the probability that a pair of parents is crossed, and not just copied.
        two_point_share: the probability that a crossing of choices is two-point, and not uniform.
        mutation_rate: the probability for each gene, in both strings.
    """

    name: ClassVar[str] = "ega"
    builder: ClassVar[str] = "insertion"
    default_generations: ClassVar[int] = 100

    population_size: int = static(200)
    global_share: float = 0.6
    local_share: float = 0.3
    tournament_size: int = static(3)
    crossover_rate: float = 0.7
    two_point_share: float = 0.5
    mutation_rate: float = 0.01

    def __post_init__(self) -> None:
        for size in ("population_size", "tournament_size"):
            object.__setattr__(self, size, whole_number(size, getattr(self, size), 1))
        for rate in _RATES:
            object.__setattr__(self, rate, real_number(rate, getattr(self, rate), 0, 1))
        if round(self.global_share + self.local_share, 9) > 1:
            raise InputError("global_share and local_share add up to more than 1")

    def init(self, key: jax.Array, context: Context) -> State:
        """Random sequences, with machines from global, local and random selection (4.3)."""
        keys, problem, size = jax.random.split(key, 3), context.problem, self.population_size
        quantile = (jnp.arange(size, dtype=jnp.float32) + 0.5) / size
        is_greedy = quantile < self.global_share + self.local_share
        greedy = initialization.greedy_selection(keys[0], problem, quantile < self.global_share)
        random = initialization.random_selection(keys[1], problem, size)
        population = Population(
            sequence=initialization.random_sequences(keys[2], problem, size),
            choice=jnp.where(is_greedy[:, None], greedy, random),
        )
        cost = context.cost(population, self.builder)
        return State(population=population, cost=cost, best=Best.of(population, cost))

    def step(self, key: jax.Array, context: Context, state: State) -> State:
        """Selects, crosses, mutates and evaluates. The children replace all parents (Fig. 10)."""
        keys = jax.random.split(key, 7)
        pairs = -(-self.population_size // 2)
        winners = selection.tournament(keys[0], state.cost, 2 * pairs, self.tournament_size)
        first, second = state.population[winners[:pairs]], state.population[winners[pairs:]]
        children = self._cross(keys[1:5], context, first, second)[: self.population_size]
        children = self._mutate(keys[5:], context, children)
        cost = context.cost(children, self.builder)
        return State(population=children, cost=cost, best=state.best.improved_by(children, cost))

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

        children: Population = jax.tree.map(
            lambda *halves: jnp.concatenate(halves), child(0, first), child(1, second)
        )
        return children

    def _mutate(self, keys: jax.Array, context: Context, children: Population) -> Population:
        """Swaps in the sequences; the fastest machine in the choices (4.6)."""
        swap_key, machine_key = keys
        rate = self.mutation_rate
        return Population(
            sequence=mutation.swap_mutation(swap_key, children.sequence, rate, context.backend),
            choice=mutation.fastest_machine_mutation(
                machine_key, context.problem, children.choice, rate
            ),
        )


as_pytree(EGA)
