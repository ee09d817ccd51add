"""The generations of `memetic`."""

import dataclasses
from typing import Any

import numpy as np
from numpy.random import Generator

from jaxsched_kernels.cpu.calls.searches import SWEEPS
from jaxsched_kernels.goals.kinds import TieBreaker
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.objectives import UNUSABLE
from jaxsched_kernels.model.population import Population, concatenate_rows, put, take_rows, where
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_kernels.runtime.native.twin import Twin
from jaxsched_solvers.base.host_context import HostContext, blank_population, draw_streams
from jaxsched_solvers.base.host_solver import HostSearch
from jaxsched_solvers.base.state import Archive, State, as_counts
from jaxsched_solvers.local_search import local_search_of, priority_rules, sweeps
from jaxsched_solvers.local_search.protocol import WalkBudget, Walks
from jaxsched_solvers.memetic import pool
from jaxsched_solvers.memetic.stages import WHOLE, Stage, stage_in

_CHILD = -1
_MOST_SWEEPS_FOR_A_CHILD = 70
_END_OF_PACKING = WHOLE * 7 // 8
# Schedules with their costs and their features.
_Members = tuple[Population, Array, pool.ScheduleFeatures]


@pytree
class PoolState(State):
    """`population` is the pool. The first walks start from its members, later ones from children.

    Attributes:
        features: [P, N] of the pool.
        walkers: the W walks of the local search.
        member: int32 [W] the member that each walk started from, or -1 for a child.
        started: int32 [] how many members have had their walk begun.
        spread: int32 [] the usual distance between members after those walks; 0 until then.
    """

    features: pool.ScheduleFeatures
    walkers: Walks
    member: Array
    started: Array
    spread: Array


class MemeticSearch(HostSearch):
    """See `HostSearch` for the methods. `solver` is a `Memetic` with all its parameters set."""

    def __init__(self, solver: Any, context: HostContext) -> None:
        self.context = context
        self._solver = solver
        self._local_search = local_search_of(context)
        self._is_wide = solver.walkers > solver.population_size

    def twins(self) -> list[Twin]:
        sweeping = [SWEEPS] if self._solver.sweeps else []
        return [*self.context.twins(), *self.context.twins_of(self._local_search), *sweeping]

    def cpu_only_parts(self) -> list[str]:
        parts = self._local_search.cpu_only_name, "sweeps" if self._solver.sweeps else None
        return [*filter(None, parts)]

    def blank_state(self) -> PoolState:
        population = blank_population(self.context, self._solver.population_size)
        features = pool.ScheduleFeatures(population.sequence, population.choice)
        members = population, population.choice[:, 0], features
        return self._new_pool(np.random.default_rng(0), members, self._first_starts(population))

    def start(self, random: Generator) -> PoolState:
        """Fills the pool by a dispatching rule, and starts the walkers from its best."""
        return self._with_new_walks(random, self.context.with_warm_start(self._new_members(random)))

    def compile(self) -> None:
        shortest = dataclasses.replace(self._solver, steps=1, patience=1, sweeps=0)
        search, random = MemeticSearch(shortest, self.context), np.random.default_rng(0)
        state = search.start(random)
        # A search over scenarios begins its second half in the second generation.
        for _ in range(2):
            state = search.step(random, state, 1)

    def step(self, random: Generator, state: State, generation: int) -> PoolState:
        """Sweeps the pool in an opening. At other times it advances every walker."""
        assert isinstance(state, PoolState)
        stage = stage_in(self._solver, generation)
        if stage.starts_cycle:
            fresh = self._new_members(random)
            state = dataclasses.replace(state, population=fresh, cost=np.zeros_like(state.cost))
        if stage.starts_breeding:
            with_best = put(state.population, state.cost.argmax()[None], state.best.members)
            state = self._with_new_walks(random, with_best)
        return (self._sweep_pool if stage.is_opening else self._breed)(random, state, stage)

    def receive_migrants(self, state: State, migrants: Population, points: Array) -> PoolState:
        """Lets each migrant compete for a place as offspring do, so the pool stays diverse."""
        assert isinstance(state, PoolState)
        features = pool.extract_features(self.context, migrants)
        return _admit(state, (migrants, points[:, 0], features), self._solver.min_distance)

    def _new_members(self, random: Generator) -> Population:
        size = self._solver.population_size
        members = priority_rules.first_population(random, self.context, size)
        if self._solver.sweeps and sweeps.is_full(self.context.problem):
            # Only the first has no random head starts, from which such a shop does not recover.
            members = members[np.zeros(size, int)]
        return self.context.adopt(members)

    def _with_new_walks(self, random: Generator, population: Population) -> PoolState:
        """Returns a pool whose members wait for their first walks, the best first."""
        cost = self.context.cost(population)
        order = np.argsort(cost, stable=True)
        population = population[order]
        members = population, cost[order], pool.extract_features(self.context, population)
        starts = self.context.sort_by_start_time(self._first_starts(population))
        return self._new_pool(random, members, starts)

    def _first_starts(self, population: Population) -> Population:
        """Walkers beyond the members start from them too, and count as their children."""
        return population[np.arange(self._solver.walkers) % len(population)]

    def _new_pool(self, random: Generator, members: _Members, starts: Population) -> PoolState:
        population, cost, features = members
        walker = np.arange(len(starts), dtype=np.int32)
        return PoolState(
            population=population,
            cost=cost,
            best=Archive.of_best(population, cost),
            counts=self._counts(),
            features=features,
            walkers=self._start_walks(random, starts, generation=0),
            member=np.where(walker < len(population), walker, _CHILD),
            started=np.int32(min(len(starts), len(population))),
            spread=np.int32(0),
        )

    def _sweep_pool(self, random: Generator, state: PoolState, stage: Stage) -> PoolState:
        """Sweeps every member, at a softness that falls over the whole opening."""
        context, rounds, best = self.context, self._solver.sweeps, state.best.members
        softness = sweeps.opening_softness(context.problem, len(state.population))
        first = sweeps.log_softness(softness, stage.progress, WHOLE)
        last = sweeps.log_softness(softness, stage.progress + stage.gain, WHOLE)
        packs = stage.progress < _END_OF_PACKING and sweeps.is_full(context.problem)
        population = sweeps.sweep(
            random, context, state.population, best, rounds, first, last, packs
        )
        cost = context.cost(population)
        return dataclasses.replace(
            state,
            population=population,
            cost=cost,
            best=state.best.with_best(population, cost),
            counts=self._counts(rounds=rounds * len(population)),
        )

    def _breed(self, random: Generator, state: PoolState, stage: Stage) -> PoolState:
        """Advances every walker. One that has ended offers its best to the pool, and restarts."""
        budget = self._budget(stage.generation)
        walkers, ended = self._local_search.advance(self.context, state.walkers, budget)
        cost = self.context.cost(walkers.best)
        state = dataclasses.replace(
            state,
            walkers=walkers,
            best=state.best.with_best(walkers.best, cost),
            counts=self._counts(steps=budget.steps * len(walkers), walks=ended.sum()),
        )
        if not ended.any():
            return state
        # A walk from a member keeps that member up to date. One from a child must win a place.
        is_child = state.member == _CHILD
        improves = np.flatnonzero(~is_child & (cost <= state.cost[state.member]))
        order = self.context.start_order(walkers.best)

        def found_by(rows: Array) -> _Members:
            best = walkers.best[rows]
            return best, cost[rows], pool.features_from(order[rows], best.choice)

        state = _with_members(
            state, put(_members(state), state.member[improves], found_by(improves))
        )
        if len(entrants := np.flatnonzero(is_child & ended)):
            entrants = entrants[pool.contenders(cost[entrants], state.cost)]
            least = self._solver.min_distance
            distance = pool.distance_at(stage, len(state.cost), least, self._is_wide)
            state = _admit(state, found_by(entrants), distance)
        return self._restart_walks(random, state, ended, stage)

    def _restart_walks(
        self, random: Generator, state: PoolState, ended: Array, stage: Stage
    ) -> PoolState:
        """Restarts from members that have had no walk yet, and then from children.

        Every walker gets a start, used or not, so that a device sees batches of one size only.
        """
        context, size = self.context, len(state.population)
        children, is_splice = self._children(random, state, ended, stage)
        member = state.started + ended.cumsum(dtype=np.int32) - 1
        members = state.population[member.clip(0, size - 1)]
        starts = where(member < size, members, context.adopt(children))
        goal = context.goals[0]
        # The searches on chromosomes mend a violation themselves.
        mends = goal.weights and [*goal.caps] == ["violation"] and not context.keeps_times
        if isinstance(goal, TieBreaker) and not mends:
            # The best takes the place of a start that gives up too much of the earlier goals.
            starts = where(context.cost(starts) < UNUSABLE, starts, state.best.members)
        starts = context.sort_by_start_time(starts)
        counts = state.counts
        # The host could not sweep the children of a wide search in the time of their walks.
        if most := 0 if self._is_wide else min(self._solver.sweeps, _MOST_SWEEPS_FOR_A_CHILD):
            # Sweeps would blur the two parts that a splice has kept whole.
            rounds = most * (ended & (member >= size) & ~is_splice)
            first, last = (sweeps.log_softness(sweeps.CHILD_SOFTNESS, end, 1) for end in (0, 1))
            starts = sweeps.sweep(random, context, starts, state.best.members, rounds, first, last)
            counts = counts | as_counts(sweeps=rounds.sum())
        fresh = self._start_walks(random, starts, stage.generation)
        return dataclasses.replace(
            state,
            counts=counts,
            walkers=where(ended, fresh, state.walkers),
            member=np.where(ended, np.where(member < size, member, _CHILD), state.member),
            started=np.minimum(member[-1] + 1, size),
        )

    def _children(
        self, random: Generator, state: PoolState, ended: Array, stage: Stage
    ) -> tuple[Population, Array]:
        """Returns one for each walker, and which are splices. A wide search breeds no spares."""
        problem = self.context.problem
        if not self._is_wide:
            return pool.make_children(random, problem, state.features, len(ended))
        parents = state.features[pool.parents_at(stage, state.cost)]
        return take_rows(
            pool.make_children(random, problem, parents, ended.sum()), ended.cumsum() - 1
        )

    def _start_walks(self, random: Generator, starts: Population, generation: int) -> Walks:
        streams = draw_streams(random, len(starts))
        return self._local_search.start(self.context, streams, starts, self._budget(generation))

    def _counts(self, steps: int = 0, walks: int = 0, rounds: int = 0) -> dict[str, Array]:
        counts = {self._local_search.steps_name: steps, "walks": walks}
        return as_counts(**counts, **({"sweeps": rounds} if self._solver.sweeps else {}))

    def _budget(self, generation: int) -> WalkBudget:
        return WalkBudget(generation, self._solver.steps, self._solver.patience)


def _admit(state: PoolState, entrants: _Members, distance: float) -> PoolState:
    """Keeps the best of the members and the entrants that are far enough apart."""
    spread = state.spread or pool.spread_of(state.features)
    _, cost, features = candidates = concatenate_rows(_members(state), entrants)
    rows = pool.admit(features, cost, len(state.cost), int(spread * distance))
    return dataclasses.replace(_with_members(state, take_rows(candidates, rows)), spread=spread)


def _members(state: PoolState) -> _Members:
    return state.population, state.cost, state.features


def _with_members(state: PoolState, members: _Members) -> PoolState:
    population, cost, features = members
    return dataclasses.replace(state, population=population, cost=cost, features=features)
