"""The default solver: local searches from the children of a small and diverse pool of schedules."""

import dataclasses
import math
from typing import ClassVar, Self

import numpy as np

from jaxsched_instances.instance import Instance
from jaxsched_instances.objectives import OBJECTIVES
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.execution import arrays, randomness
from jaxsched_kernels.execution.arrays import Array, namespace
from jaxsched_kernels.execution.control import apply_if
from jaxsched_kernels.execution.trees import pytree
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.rows import where
from jaxsched_kernels.suites.host import twins_for_schedules
from jaxsched_solvers.base.archive import Archive
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.base.parameters import count, document_parameters, rate, size
from jaxsched_solvers.base.solver import UNKNOWN_RESOURCES, Resources, Solver
from jaxsched_solvers.base.state import State, as_counts
from jaxsched_solvers.components import priority_rules
from jaxsched_solvers.components.local_search import choose_local_search, local_search_of
from jaxsched_solvers.components.local_search.protocol import Span, Walks
from jaxsched_solvers.memetic import pool

_POOL_SIZES = 4, 8, 12, 16, 24, 32
_MOST_WALKERS = 4096
# The operations of all walkers together: about as many as a large GPU has threads.
_GENES_ON_A_DEVICE = 2**18
_CHILD = -1
_UNTIMED_POOL_SIZE = 8
_MOST_PATIENCE = 2**30


@pytree
class PoolState(State):
    """`population` is the pool. The first walks start from its members, later ones from children.

    Attributes:
        features: [P, N] of the pool.
        walkers: the W walks of the local search.
        member: int32 [W] the member that each walk started from, or -1 for a child.
        started: int32 [] how many members have had their walk begun.
    """

    features: pool.ScheduleFeatures
    walkers: Walks
    member: Array
    started: Array


@document_parameters
@dataclasses.dataclass(frozen=True, kw_only=True)
class Memetic(Solver):
    """The default solver for one objective: local search from the children of a diverse pool.

    It uses tabu search for the makespan. With release dates, setups or downtime, and for any other
    objective, it uses simulated annealing. N is the number of operations.

    Example:
        >>> import jaxsched as js
        >>> result = js.solve(js.load("example2x5"), js.Memetic(population_size=4))
        >>> result.schedule.makespan
        12
    """

    name: ClassVar[str] = "memetic"
    purpose: ClassVar[str] = "The default for one objective: local search in a population."
    builder: ClassVar[str] = "insertion"
    default_generations: ClassVar[int] = 200
    possible_objectives: ClassVar[tuple[str, ...]] = tuple(OBJECTIVES)
    fast_path_objectives: ClassVar[tuple[str, ...]] = ("makespan",)
    supports_time_constraints: ClassVar[bool] = True
    prefers_host: ClassVar[bool] = True
    is_portable: ClassVar[bool] = True
    migration_interval: ClassVar[int] = 50

    population_size: int = size(
        None,
        "The schedules in the pool. Auto: 4 to 32 by the time limit and at least the cores, or up "
        "to 4,096 on an accelerator; with no time limit, 8.",
    )
    walkers: int | None = size(
        None,
        "The walks at one time, at most one for each schedule. Auto: one or a few for each core "
        "with a time limit; else for each schedule, up to 4,096.",
    )
    steps: int | None = count(
        None,
        "Each walker's steps in a generation. Auto: up to 2,000, or 40 N in annealing; and "
        "more with a time limit.",
        1,
    )
    patience: int | None = count(
        None,
        "The steps without a gain that end a tabu walk, or the longest annealing run. Auto: the "
        "more of 4,000 and N² / 1,000, or 50 N² in annealing.",
        1,
    )
    min_distance: float = rate(
        0.1, "Schedules are rivals unless this share of operations have other machine predecessors."
    )

    @property
    def bytes_per_gene(self) -> int:
        """The memory for a member with its features, and its share of the tabu tables."""
        return 48 + 144 * (self.walkers or 0) // self.population_size

    def resolve_defaults(self, shop: Instance, resources: Resources = UNKNOWN_RESOURCES) -> Self:
        seconds, cores, objectives, has_accelerator = resources
        sizes = choose_local_search(self.needs_constraint_tables(shop, objectives)).sizes(shop)
        patience = self.patience or min(sizes.patience, _MOST_PATIENCE)
        if seconds is None or cores is None:
            members = _UNTIMED_POOL_SIZE
            # With no time limit, the result must not depend on the device.
            if has_accelerator and seconds is not None:
                members = max(
                    members, min(_GENES_ON_A_DEVICE // shop.num_operations, _MOST_WALKERS)
                )
            solver = self.with_defaults(population_size=max(members, self.walkers or 0))
            solver = solver.with_defaults(walkers=_MOST_WALKERS)
        else:
            walks = cores * seconds * sizes.steps_per_second / (2 * patience)
            members = min(_POOL_SIZES, key=lambda size: abs(size - math.sqrt(walks) / 1.5))
            solver = self.with_defaults(population_size=max(members, self.walkers or cores))
            # Children should come from a pool that is fairly up to date.
            per_core = min(sizes.walkers_per_core(), solver.population_size // (2 * cores))
            solver = solver.with_defaults(walkers=cores * max(1, per_core))
        walkers = min(solver.walkers or 1, solver.population_size)
        solver = dataclasses.replace(solver, walkers=walkers, patience=patience)
        return solver.with_defaults(steps=sizes.affordable_steps(walkers, resources))

    def twins_for(self, context: Context) -> list[str]:
        """Names the twins of its builder and of its local search."""
        return [*twins_for_schedules(context.problem, self.builder), local_search_of(context).twin]

    def init(self, key: Array, context: Context) -> State:
        """Fills the pool by a dispatching rule, and starts the walkers from its best."""
        assert self.walkers is not None
        pool_key, walk_key = randomness.split(key)
        population = priority_rules.first_population(pool_key, context, self.population_size)
        population = context.with_warm_start(population)
        cost = context.cost(population, self.builder)
        order = arrays.argsort(cost)
        population = population[order]
        return PoolState(
            population=population,
            cost=cost[order],
            best=Archive.of_best(population, cost[order]),
            counts=as_counts(**{local_search_of(context).steps_name: 0}, walks=0),
            features=pool.extract_features(context, population, self.builder),
            walkers=self._start_walks(walk_key, context, population[: self.walkers], np.int32(0)),
            member=np.arange(self.walkers, dtype=np.int32),
            started=np.int32(self.walkers),
        )

    def step(self, key: Array, context: Context, state: State, generation: Array) -> State:
        """Advances every walker. One that has ended offers its best to the pool, and restarts."""
        assert isinstance(state, PoolState)
        search = local_search_of(context)
        span = self._span(generation)
        walkers, ended = search.advance(context, state.walkers, span)
        cost = context.cost(walkers.best, self.builder)
        state = dataclasses.replace(
            state,
            walkers=walkers,
            best=state.best.with_best(walkers.best, cost),
            counts=as_counts(**{search.steps_name: span.steps * len(walkers)}, walks=ended.sum()),
        )

        def turn_over(state: PoolState) -> PoolState:
            state = self._update_pool(context, state, walkers.best, cost, state.member, ended)
            return self._restart_walks(key, context, state, ended, generation)

        return apply_if(ended.any(), turn_over, state)

    def receive_migrants(
        self, context: Context, state: State, migrants: Population, points: Array
    ) -> State:
        """Lets each migrant compete for a place as offspring do, so the pool stays diverse."""
        assert isinstance(state, PoolState)
        member = namespace(points).full(len(points), _CHILD, np.int32)
        return self._update_pool(context, state, migrants, points[:, 0], member, member == _CHILD)

    def _update_pool(
        self,
        context: Context,
        state: PoolState,
        found: Population,
        cost: Array,
        member: Array,
        ended: Array,
    ) -> PoolState:
        """A walk from a member keeps that member up to date. One from a child must win a place."""
        xp = namespace(cost)
        is_child = member == _CHILD
        features = pool.extract_features(context, found, self.builder)
        crowded = xp.asarray(self.min_distance, np.float32) * context.problem.num_operations
        target = pool.replacement_targets(
            state.features, state.cost, features, is_child & ended, crowded
        )
        place = xp.where(is_child, target, member)
        winner = pool.pick_winners(state.cost, place, xp.where(is_child & ~ended, INVALID, cost))
        old = state.population, state.cost, state.features
        new = found[winner], cost[winner], features[winner]
        population, cost, features = where(winner >= 0, new, old)
        return dataclasses.replace(state, population=population, cost=cost, features=features)

    def _restart_walks(
        self,
        key: Array,
        context: Context,
        state: PoolState,
        ended: Array,
        generation: Array,
    ) -> PoolState:
        """Restarts from members that have had no walk yet, and then from children."""
        xp = namespace(ended)
        mating_key, walk_key = randomness.split(key)
        size = self.population_size
        streams = randomness.streams(mating_key, len(ended))
        first, second = randomness.two_different(streams.T, context.problem.num_operations, size)
        parents = state.features[first], state.features[second]
        children = pool.interpolate_parents(context.problem, streams, *parents)
        member = state.started + ended.cumsum(dtype=np.int32) - 1
        starts = where(member < size, state.population[member.clip(0, size - 1)], children)
        fresh = self._start_walks(walk_key, context, starts, generation)
        return dataclasses.replace(
            state,
            walkers=where(ended, fresh, state.walkers),
            member=xp.where(ended, xp.where(member < size, member, _CHILD), state.member),
            started=xp.minimum(member[-1] + 1, size),
        )

    def _start_walks(
        self, key: Array, context: Context, population: Population, generation: Array
    ) -> Walks:
        streams = randomness.streams(key, len(population))
        starts = context.sort_by_start_time(population, self.builder)
        return local_search_of(context).start(context, streams, starts, self._span(generation))

    def _span(self, generation: Array) -> Span:
        assert self.steps is not None
        assert self.patience is not None
        return Span(generation, self.steps, self.patience)
