"""Zhang, Gao and Shi, "An effective genetic algorithm for the flexible job-shop scheduling
problem". Section numbers below are the paper's."""

import dataclasses
from collections.abc import Sequence
from typing import ClassVar

import jax
import jax.numpy as jnp

from jaxsched_kernels.functions.operators import crossover, initialization, mutation, selection
from jaxsched_kernels.model.population import Population, concatenate_rows, where
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.xla import randomness
from jaxsched_kernels.xla.operations import assign_machines
from jaxsched_solvers.base.context import Context, first_costs, in_start_order, with_warm_start
from jaxsched_solvers.base.parameters import document_parameters, option, rate, size
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.base.state import Archive, State, as_counts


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
    mutates: str = option(
        "genes",
        "What that chance applies to: genes; or individuals, which then change a gene of each "
        "string.",
        ("genes", "individuals"),
    )
    equally_fast: str = option(
        "lowest",
        "Where a mutation puts an operation that is on a fastest machine: on the lowest of those, "
        "or on its own.",
        ("lowest", "own"),
    )
    elites: int = size(
        0, "The best parents that compete with the children for places; up to all of them.", 0
    )
    inherits: str = option(
        "genes",
        "What a child passes on: its genes, or its schedule as a sequence in order of start time.",
        ("genes", "schedule"),
    )

    @property
    def bytes_per_gene(self) -> int:
        """The memory for each operation of each individual. Elites and schedules need copies."""
        return 48 if self.elites or self.inherits == "schedule" else 24

    def init(self, key: jax.Array, context: Context) -> State:
        """Draws random sequences, with machines from global, local and random selection (4.3)."""
        *choice_keys, sequence_key = jax.random.split(key, 3)
        problem = context.problem
        count = self.population_size
        sequence = initialization.random_sequences(sequence_key, problem, count)
        choice = initialization.mixed_selection(
            choice_keys, problem, count, self.global_share, self.local_share
        )
        population = with_warm_start(context, Population(sequence, choice))
        cost = first_costs(context, population, self.builder)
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
        if self.inherits == "schedule":
            children = in_start_order(context, children, self.builder)
        cost = first_costs(context, children, self.builder)
        best = state.best.with_best(children, cost)
        return State(*self._with_elites(state, children, cost), best, state.counts)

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
        problem, chance = context.problem, self.mutation_rate
        if self.mutates == "genes":
            mutants = Population(
                mutation.swap_mutation(swap_key, children.sequence, chance, context.backend),
                mutation.fastest_machine_mutation(machine_key, problem, children.choice, chance),
            )
        else:
            mutants = where(
                randomness.bernoulli_row(machine_key, chance, len(children)),
                _mutate_one_gene(swap_key, problem, children),
                children,
            )
        if self.equally_fast == "lowest":
            return mutants
        old, new = (
            jax.vmap(assign_machines, (None, 0))(problem, rows.choice)[1]
            for rows in (children, mutants)
        )
        return Population(mutants.sequence, jnp.where(new < old, mutants.choice, children.choice))

    def _with_elites(
        self, parents: State, children: Population, cost: jax.Array
    ) -> tuple[Population, jax.Array]:
        """Returns the best of the children and the elites. A tie goes to the child."""
        if not self.elites:
            return children, cost
        rows = jnp.argsort(parents.cost)[: self.elites]
        elites = parents.population[rows], parents.cost[rows]
        population, cost = concatenate_rows((children, cost), elites)
        rows = jnp.argsort(cost)[: self.population_size]
        return population[rows], cost[rows]


def _mutate_one_gene(key: jax.Array, problem: Problem, population: Population) -> Population:
    """In every row, swaps two genes and moves one operation to its fastest machine."""
    count = problem.num_operations
    fastest = mutation.fastest_choice(problem)

    def mutate(stream: jax.Array, individual: Population) -> Population:
        swapped = randomness.two_different(stream, 0, count)
        is_moved = jnp.arange(count) == randomness.randint(stream, 2, count)
        return Population(
            mutation.swap_pair(individual.sequence, *swapped),
            jnp.where(is_moved, fastest, individual.choice),
        )

    return jax.vmap(mutate)(randomness.streams(key, len(population)), population)
