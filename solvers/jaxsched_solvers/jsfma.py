"""JSFMA: a memetic algorithm whose sub-populations are dealt as in shuffled frog leaping.

Section numbers below are its paper's.
"""

import dataclasses
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.instance import Instance
from jaxsched_kernels import randomness
from jaxsched_kernels.operators import crossover, reordering, selection
from jaxsched_kernels.population import Population, joined, put, where
from jaxsched_solvers import machine_strings
from jaxsched_solvers.annealing import anneal
from jaxsched_solvers.archive import Archive
from jaxsched_solvers.budget import ANYWHERE, Resources
from jaxsched_solvers.parameters import count, number, rate, size
from jaxsched_solvers.solver import Context, Solver, State, counted

# Individuals [G * S, N] and their costs [G * S]: G groups of S, one group after the other.
_Groups = tuple[Population, jax.Array]
_COLDEST = 1e-12


@dataclasses.dataclass(frozen=True, kw_only=True)
class JSFMA(Solver):
    """The shuffled-frog-leaping memetic algorithm, with its paper's parameters (3.1.1)."""

    name: ClassVar[str] = "jsfma"
    purpose: ClassVar[str] = (
        "A paper's island GA with simulated annealing, for small classic shops."
    )
    builder: ClassVar[str] = "insertion"
    default_generations: ClassVar[int] = 150

    population_size: int = size(204, "Individuals, rounded up to fill the groups")
    groups: int = size(6, "Sub-populations")
    regrouping_interval: int = count(10, "Generations between two deals", 1)
    crossover_rate: float = rate(0.8, "For each pair of parents")
    mutation_rate: float = rate(0.01, "For each child")
    machine_mutation_rate: float = rate(0.01, "For each choice, in a flexible shop")
    annealing_interval: int = count(10, "Generations between two runs of the annealing", 1)
    temperatures: int = count(30, "In each run")
    moves_per_temperature: int = count(10, "For each individual", 1)
    first_temperature: float = number(0.01, "As a share of the individual's makespan")
    last_temperature: float = number(0.001, "The same; it falls by a constant factor")

    def fitted(self, shop: Instance, resources: Resources = ANYWHERE) -> Self:
        members = max(2, -(-self.population_size // self.groups))
        return dataclasses.replace(self, population_size=members * self.groups)

    def init(self, key: jax.Array, context: Context) -> State:
        """The first stage (3.1)."""
        population = machine_strings.first_population(key, context.problem, self.population_size)
        population = context.seeded(population)
        population, cost = self.dealt(population, context.cost(population, self.builder))
        best = Archive.of_best(population, cost)
        return State(population, cost, best, counted(evaluations=len(cost)))

    def step(self, key: jax.Array, context: Context, state: State, generation: jax.Array) -> State:
        """One generation of every group (3.2), and when due, annealing and regrouping (3.3)."""
        keys = jax.random.split(key)
        children = self._children(keys[0], context, state)
        groups = self.replaced(
            (state.population, state.cost), (children, context.cost(children, self.builder))
        )
        anneals = generation % self.annealing_interval == 0
        groups = lax.cond(anneals, lambda: self._annealed(keys[1], context, groups), lambda: groups)
        regroups = generation % self.regrouping_interval == 0
        population, cost = lax.cond(regroups, lambda: self.dealt(*groups), lambda: groups)
        walks = anneals * self.groups * self._half
        counts = counted(evaluations=len(cost) + walks * (1 + self._annealing_steps))
        return State(population, cost, state.best.with_best(population, cost), counts)

    def dealt(self, population: Population, cost: jax.Array) -> _Groups:
        """The best goes to the first group, the next to the second, and so round (3.1.4)."""
        rows = jnp.argsort(cost).reshape(-1, self.groups).T.reshape(-1)
        return population[rows], cost[rows]

    def replaced(self, old: _Groups, new: _Groups) -> _Groups:
        """In each group, the better half of the old and the better half of the new (3.2.4)."""
        kept = self._ranked(old[1])[:, : self._half]
        taken = len(old[1]) + self._ranked(new[1])[:, : -self._half]
        rows, (population, cost) = jnp.hstack([kept, taken]).reshape(-1), joined(old, new)
        return population[rows], cost[rows]

    def temperature(self, step: jax.Array) -> jax.Array:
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

    def _ranked(self, cost: jax.Array) -> jax.Array:
        """[G, S] the rows of each group, best first."""
        rows = jnp.arange(len(cost), dtype=jnp.int32).reshape(self.groups, -1)
        return lax.sort((cost.reshape(rows.shape), rows), is_stable=True)[1]

    def _children(self, key: jax.Array, context: Context, state: State) -> Population:
        """Roulette within each group, POX, and the inversion mutation (3.2.1 to 3.2.3)."""
        keys, problem = jax.random.split(key, 7), context.problem
        fitness = 1 / state.cost.clip(1).astype(jnp.float32).reshape(self.groups, -1)
        members = fitness.shape[1]
        pairs = -(-members // 2)
        drawn = jax.vmap(lambda key, own: selection.roulette(key, own, 2 * pairs))(
            jax.random.split(keys[0], self.groups), fitness
        )
        drawn += members * jnp.arange(self.groups, dtype=jnp.int32)[:, None]
        first, second = (state.population[rows.reshape(-1)] for rows in jnp.hsplit(drawn, 2))
        crossed = Population(
            joined(
                *crossover.pox(keys[1], problem, first.sequence, second.sequence, context.backend)
            ),
            machine_strings.crossed(keys[2], problem, first, second),
        )
        crosses = randomness.coins(keys[3], jnp.array([self.crossover_rate]), len(first))[0]
        children = where(joined(crosses, crosses), crossed, joined(first, second))
        by_group = jnp.hstack(jnp.arange(len(children)).reshape(2, self.groups, pairs))
        children = children[by_group[:, :members].reshape(-1)]
        mutates = randomness.coins(keys[4], jnp.array([self.mutation_rate]), len(children))[0]
        mutants = reordering.inversion_mutation(keys[5], children.sequence)
        return Population(
            where(mutates, mutants, children.sequence),
            machine_strings.mutated(keys[6], problem, children.choice, self.machine_mutation_rate),
        )

    def _annealed(self, key: jax.Array, context: Context, groups: _Groups) -> _Groups:
        """Simulated annealing on the better half of each group (3.2.5)."""
        population, cost = groups
        rows = self._ranked(cost)[:, : self._half].reshape(-1)
        found = anneal(
            randomness.streams(key, len(rows)),
            population[rows],
            lambda walkers: context.cost(walkers, self.builder),
            reordering.shifted,
            self._annealing_steps,
            lambda step: cost[rows] * self.temperature(step),
        )
        return put(groups, rows, found)
