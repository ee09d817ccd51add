"""The default solver: local searches from the children of a small and diverse pool of schedules."""

import dataclasses
import math
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.instance import Instance
from jaxsched_instances.objectives import OBJECTIVES
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import randomness
from jaxsched_kernels.population import Population, where
from jaxsched_kernels.pytrees import pytree
from jaxsched_kernels.tabu.search import walk
from jaxsched_kernels.tabu.walkers import Walkers, start_walks, usual_rules
from jaxsched_solvers import cooling, pool, priority_start
from jaxsched_solvers.archive import Archive
from jaxsched_solvers.budget import ANYWHERE, Resources
from jaxsched_solvers.pace import steps_per_generation, steps_per_second
from jaxsched_solvers.parameters import count, rate, size
from jaxsched_solvers.solver import Context, Solver, State, counted

_POOL_SIZES = 4, 8, 12, 16, 24, 32
_MOST_WALKERS = 4096
_CHILD = -1
# The longest annealing run has this many steps for each pair of operations.
_ANNEALING_EFFORT = 50


@pytree
class PoolState(State):
    """`population` is the pool. The first walks start from its members, later ones from children.

    Attributes:
        traits: [P, N] of the pool.
        walkers: W tabu walks; or annealing runs, for what is beyond the tabu search.
        member: int32 [W] the member that each walk started from, or -1 for a child.
        started: int32 [] how many members have had their walk begun.
    """

    traits: pool.Traits
    walkers: Walkers | cooling.Runs
    member: jax.Array
    started: jax.Array


@dataclasses.dataclass(frozen=True, kw_only=True)
class Memetic(Solver):
    """Tabu search in a population. What is left at None is sized to the shop and the time limit."""

    name: ClassVar[str] = "memetic"
    purpose: ClassVar[str] = "The default for one objective: local search in a population."
    builder: ClassVar[str] = "insertion"
    default_generations: ClassVar[int] = 200
    possible_objectives: ClassVar[tuple[str, ...]] = OBJECTIVES
    plain_objectives: ClassVar[tuple[str, ...]] = ("makespan",)
    respects_delays: ClassVar[bool] = True
    prefers_host: ClassVar[bool] = True
    migration_interval: ClassVar[int] = 50

    population_size: int = size(None, "Schedules in the pool")
    walkers: int | None = size(None, "Walks at one time, at most one for each in the pool")
    steps: int | None = count(None, "Of each walker, in one generation", 1)
    patience: int | None = count(
        None, "Steps without a gain that end a walk; the longest annealing run", 1
    )
    min_distance: float = rate(0.1, "The share of the machine orders in which members must differ")

    @property
    def bytes_per_gene(self) -> int:
        """A member and its traits, and a share of the walkers with their tabu tables."""
        return 48 + 144 * (self.walkers or 0) // self.population_size

    def fitted(self, shop: Instance, resources: Resources = ANYWHERE) -> Self:
        seconds, cores, anneals = resources
        # A large shop has many paths that are nearly critical, and a gain must shorten them all.
        usual = max(4000, shop.num_operations**2 // 1000)
        usual = _ANNEALING_EFFORT * shop.num_operations**2 if anneals else usual
        patience = self.patience or min(usual, 2**30)
        if seconds is None or cores is None:
            solver = self.with_defaults(population_size=max(8, self.walkers or 0))
            solver = solver.with_defaults(walkers=_MOST_WALKERS)
        else:
            walks = cores * seconds * steps_per_second(shop, anneals) / (2 * patience)
            members = min(_POOL_SIZES, key=lambda size: abs(size - math.sqrt(walks) / 1.5))
            solver = self.with_defaults(population_size=max(members, self.walkers or cores))
            solver = solver.with_defaults(walkers=cores)
        walkers = min(solver.walkers or 1, solver.population_size)
        solver = dataclasses.replace(solver, walkers=walkers, patience=patience)
        return solver.with_defaults(steps=steps_per_generation(shop, walkers, resources))

    def init(self, key: jax.Array, context: Context) -> State:
        """A pool from a dispatching rule. The walkers start from its best."""
        assert self.walkers is not None
        keys = jax.random.split(key)
        population = priority_start.first_population(keys[0], context, self.population_size)
        population = context.seeded(population)
        cost = context.cost(population, self.builder)
        order = jnp.argsort(cost)
        population, cost = population[order], cost[order]
        return PoolState(
            population=population,
            cost=cost,
            best=Archive.of_best(population, cost),
            counts=_counts(context, 0, 0),
            traits=pool.traits_of(context, population, self.builder),
            walkers=self._started(keys[1], context, population[: self.walkers], jnp.int32(0)),
            member=jnp.arange(self.walkers, dtype=jnp.int32),
            started=jnp.int32(self.walkers),
        )

    def step(self, key: jax.Array, context: Context, state: State, generation: jax.Array) -> State:
        """Every walker goes on. One that has run out of patience reports, and starts afresh."""
        assert isinstance(state, PoolState)
        assert self.steps is not None
        walkers, ended = self._advanced(context, state.walkers)
        cost = context.cost(walkers.best, self.builder)
        state = dataclasses.replace(
            state,
            walkers=walkers,
            best=state.best.with_best(walkers.best, cost),
            counts=_counts(context, self.steps * len(walkers), ended.sum()),
        )

        def turn_over(state: PoolState) -> PoolState:
            state = self._admitted(context, state, walkers.best, cost, state.member, ended)
            return self._restarted(key, context, state, ended, generation)

        renewed: State = lax.cond(ended.any(), turn_over, lambda state: state, state)
        return renewed

    def welcomed(
        self, context: Context, state: State, migrants: Population, points: jax.Array
    ) -> State:
        """A migrant must win its place as a child does, so the pool stays diverse."""
        assert isinstance(state, PoolState)
        children = jnp.full(len(points), _CHILD, jnp.int32)
        return self._admitted(context, state, migrants, points[:, 0], children, children == _CHILD)

    def _admitted(
        self,
        context: Context,
        state: PoolState,
        found: Population,
        cost: jax.Array,
        member: jax.Array,
        ended: jax.Array,
    ) -> PoolState:
        """A walk from a member keeps that member up to date. A child's must win a place."""
        is_child, traits = member == _CHILD, pool.traits_of(context, found, self.builder)
        crowded = jnp.asarray(self.min_distance * context.problem.num_operations)
        rival = pool.rivals(state.traits, state.cost, traits, is_child & ended, crowded)
        place = jnp.where(is_child, rival, member)
        winner = pool.winners(state.cost, place, jnp.where(is_child & ~ended, INVALID, cost))
        old = state.population, state.cost, state.traits
        population, cost, traits = where(
            winner >= 0, (found[winner], cost[winner], traits[winner]), old
        )
        return dataclasses.replace(state, population=population, cost=cost, traits=traits)

    def _restarted(
        self,
        key: jax.Array,
        context: Context,
        state: PoolState,
        ended: jax.Array,
        generation: jax.Array,
    ) -> PoolState:
        """From the members that have had no walk yet, and then from children of random pairs."""
        keys, size = jax.random.split(key), self.population_size

        def child(stream: jax.Array) -> Population:
            one, other = randomness.two_different(stream, context.problem.num_operations, size)
            return pool.blend(context.problem, stream, state.traits[one], state.traits[other])

        children = jax.vmap(child)(randomness.streams(keys[0], len(ended)))
        member = state.started + ended.cumsum(dtype=jnp.int32) - 1
        starts = where(member < size, state.population[member], children)
        fresh = self._started(keys[1], context, starts, generation)
        return dataclasses.replace(
            state,
            walkers=where(ended, fresh, state.walkers),
            member=jnp.where(ended, jnp.where(member < size, member, _CHILD), state.member),
            started=jnp.minimum(member[-1] + 1, size),
        )

    def _started(
        self, key: jax.Array, context: Context, population: Population, generation: jax.Array
    ) -> Walkers | cooling.Runs:
        assert self.steps is not None
        assert self.patience is not None
        streams = randomness.streams(key, len(population))
        ordered = context.ordered(population, self.builder)
        if not context.anneals:
            return start_walks(streams, ordered)
        return cooling.started(
            context.problem, streams, ordered, generation, self.steps, self.patience
        )

    def _advanced(
        self, context: Context, walkers: Walkers | cooling.Runs
    ) -> tuple[Walkers | cooling.Runs, jax.Array]:
        """The walkers after a generation's steps, and which of them have ended."""
        assert self.steps is not None
        assert self.patience is not None
        if isinstance(walkers, cooling.Runs):
            return cooling.advanced(context, walkers, self.steps)
        rules = usual_rules(context.problem, walkers, self.steps)
        walkers = walk(context.problem, walkers, rules, context.backend)
        return walkers, walkers.step - walkers.last_gain >= self.patience


def _counts(
    context: Context, steps: jax.Array | int, walks: jax.Array | int
) -> dict[str, jax.Array]:
    return counted(**{context.steps_name: steps}, walks=walks)
