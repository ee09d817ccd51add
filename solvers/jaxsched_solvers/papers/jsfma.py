"""Kalantari and Saniee Abadeh, "A Multi-Population Based Frog-Memetic Algorithm for Job Shop
Scheduling Problem". Section numbers below are the paper's.
"""

import dataclasses
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.model.instance import Instance
from jaxsched_kernels.functions.operators import crossover, mutation, selection
from jaxsched_kernels.model.population import Population, concatenate_rows, put, where
from jaxsched_kernels.xla import randomness
from jaxsched_solvers.base.context import Context, first_costs, with_warm_start
from jaxsched_solvers.base.parameters import count, document_parameters, number, rate, size
from jaxsched_solvers.base.solver import UNKNOWN_RESOURCES, Resources, Solver
from jaxsched_solvers.base.state import Archive, State, as_counts
from jaxsched_solvers.papers import machine_strings
from jaxsched_solvers.papers.sequence_annealing import anneal_sequences

# Individuals [G * S, N] and their costs [G * S]: G groups of S, one group after the other.
_Groups = tuple[Population, jax.Array]
_COLDEST = 1e-12


@document_parameters
@dataclasses.dataclass(frozen=True, kw_only=True)
class JSFMA(Solver):
    """The frog-memetic algorithm of Kalantari and Saniee Abadeh (2012), with its parameters.

    It minimises the makespan, with sub-populations and simulated annealing.

    Example:
        >>> import jaxsched as js
        >>> result = js.solve(js.load("example2x5"), js.JSFMA(population_size=12))
        >>> result.schedule.makespan
        12
    """

    name: ClassVar[str] = "jsfma"
    purpose: ClassVar[str] = (
        "A paper's island GA with simulated annealing, for small classic shops."
    )
    builder: ClassVar[str] = "insertion"
    default_generations: ClassVar[int] = 150
    possible_objectives: ClassVar[tuple[str, ...]] = ("makespan",)
    supports_time_constraints: ClassVar[bool] = False

    population_size: int = size(204, "The individuals, rounded up to equal groups of two or more.")
    groups: int = size(6, "The number of sub-populations.")
    regrouping_interval: int = count(10, "The generations between two deals.", 1)
    crossover_rate: float = rate(0.8, "The chance that a pair of parents is crossed.")
    mutation_rate: float = rate(0.01, "The chance that a child gets the inversion mutation.")
    machine_mutation_rate: float = rate(0.01, "The chance that a machine gene mutates.")
    annealing_interval: int = count(10, "The generations between two annealing runs.", 1)
    temperatures: int = count(30, "The number of temperatures in each run.")
    moves_per_temperature: int = count(10, "Each individual's moves at one temperature.", 1)
    first_temperature: float = number(0.01, "The first, as a share of the individual's makespan.")
    last_temperature: float = number(0.001, "The last; it falls by a constant factor.")

    def resolve_defaults(self, shop: Instance, resources: Resources = UNKNOWN_RESOURCES) -> Self:
        members = max(2, -(-self.population_size // self.groups))
        return dataclasses.replace(self, population_size=members * self.groups)

    def init(self, key: jax.Array, context: Context) -> State:
        """Creates a random population, and deals it into groups (3.1)."""
        population = machine_strings.first_population(key, context.problem, self.population_size)
        population = with_warm_start(context, population)
        population, cost = self.deal_into_groups(
            population, first_costs(context, population, self.builder)
        )
        best = Archive.of_best(population, cost)
        return State(population, cost, best, as_counts(evaluations=len(cost)))

    def step(self, key: jax.Array, context: Context, state: State, generation: jax.Array) -> State:
        """Breeds in every group (3.2), and when due, anneals and regroups (3.3)."""
        breeding_key, annealing_key = jax.random.split(key)
        children = self._breed(breeding_key, context, state)
        groups = self.replace_worse_halves(
            (state.population, state.cost), (children, first_costs(context, children, self.builder))
        )
        anneals = generation % self.annealing_interval == 0
        groups = lax.cond(
            anneals, lambda: self._anneal(annealing_key, context, groups), lambda: groups
        )
        regroups = generation % self.regrouping_interval == 0
        population, cost = lax.cond(
            regroups, lambda: self.deal_into_groups(*groups), lambda: groups
        )
        walks = anneals * self.groups * self._half
        counts = as_counts(evaluations=len(cost) + walks * (1 + self._annealing_steps))
        return State(population, cost, state.best.with_best(population, cost), counts)

    def deal_into_groups(self, population: Population, cost: jax.Array) -> _Groups:
        """Deals the best to the first group, the next to the second, and so round (3.1.4)."""
        rows = jnp.argsort(cost).reshape(-1, self.groups).T.reshape(-1)
        return population[rows], cost[rows]

    def replace_worse_halves(self, old: _Groups, new: _Groups) -> _Groups:
        """Keeps, in each group, the better half of the old and of the new (3.2.4)."""
        kept = self._rank_groups(old[1])[:, : self._half]
        taken = len(old[1]) + self._rank_groups(new[1])[:, : -self._half]
        rows = jnp.hstack([kept, taken]).reshape(-1)
        population, cost = concatenate_rows(old, new)
        return population[rows], cost[rows]

    def temperature(self, step: jax.Array) -> jax.Array:
        """Returns the temperature at one step of a run, as a share of the makespan."""
        import optax

        ends = jnp.array([self.first_temperature, self.last_temperature], jnp.float32)
        # Geometric cooling, as a line in the logarithm: optax's decay cannot take a traced rate.
        cooling = optax.linear_schedule(*jnp.log(ends.clip(_COLDEST)), 1)
        level = step // self.moves_per_temperature
        return jnp.exp(cooling(level / jnp.maximum(self.temperatures - 1, 1)))

    @property
    def _half(self) -> int:
        return self.population_size // self.groups // 2

    @property
    def _annealing_steps(self) -> int:
        return self.temperatures * self.moves_per_temperature

    def _rank_groups(self, cost: jax.Array) -> jax.Array:
        """[G, S] the rows of each group, best first."""
        rows = jnp.arange(len(cost), dtype=jnp.int32).reshape(self.groups, -1)
        return lax.sort((cost.reshape(rows.shape), rows), is_stable=True)[1]

    def _breed(self, key: jax.Array, context: Context, state: State) -> Population:
        """Roulette within each group, POX, and the inversion mutation (3.2.1 to 3.2.3)."""
        (
            roulette_key,
            pox_key,
            choice_key,
            crossing_key,
            mutation_key,
            inversion_key,
            machine_key,
        ) = jax.random.split(key, 7)
        problem = context.problem
        fitness = 1 / state.cost.clip(1).astype(jnp.float32).reshape(self.groups, -1)
        members = fitness.shape[1]
        pairs = -(-members // 2)
        drawn = jax.vmap(lambda key, own: selection.roulette(key, own, 2 * pairs))(
            jax.random.split(roulette_key, self.groups), fitness
        )
        drawn += members * jnp.arange(self.groups, dtype=jnp.int32)[:, None]
        first, second = (state.population[rows.reshape(-1)] for rows in jnp.hsplit(drawn, 2))
        crossed = Population(
            concatenate_rows(
                *crossover.pox(pox_key, problem, first.sequence, second.sequence, context.backend)
            ),
            machine_strings.cross_choices(choice_key, problem, first, second),
        )
        crosses = randomness.bernoulli_row(crossing_key, self.crossover_rate, len(first))
        children = where(
            concatenate_rows(crosses, crosses), crossed, concatenate_rows(first, second)
        )
        by_group = jnp.hstack(jnp.arange(len(children)).reshape(2, self.groups, pairs))
        children = children[by_group[:, :members].reshape(-1)]
        mutates = randomness.bernoulli_row(mutation_key, self.mutation_rate, len(children))
        mutants = mutation.inversion_mutation(inversion_key, children.sequence)
        return Population(
            where(mutates, mutants, children.sequence),
            machine_strings.mutate_choices(
                machine_key, problem, children.choice, self.machine_mutation_rate
            ),
        )

    def _anneal(self, key: jax.Array, context: Context, groups: _Groups) -> _Groups:
        """Simulated annealing on the better half of each group (3.2.5)."""
        population, cost = groups
        rows = self._rank_groups(cost)[:, : self._half].reshape(-1)
        found = anneal_sequences(
            randomness.streams(key, len(rows)),
            population[rows],
            lambda walkers: first_costs(context, walkers, self.builder),
            mutation.shift_gene,
            self._annealing_steps,
            lambda step: cost[rows] * self.temperature(step),
        )
        return put(groups, rows, found)
