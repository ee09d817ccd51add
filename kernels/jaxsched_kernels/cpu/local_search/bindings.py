"""The local searches' buffers, and how to call them."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from jaxsched_kernels.cpu.execution.bindings import sorter
from jaxsched_kernels.cpu.ffi.call import call_twin
from jaxsched_kernels.cpu.ffi.twin import Twin
from jaxsched_kernels.cpu.graph.bindings import STRETCH_WORDS, ArcLengths, graph_scratch
from jaxsched_kernels.cpu.local_search.annealing.scratch import annealing_scratch
from jaxsched_kernels.cpu.model.bindings import (
    Chromosomes,
    constraint_buffers,
    row_scratch,
    shop_buffers,
    variant_for,
    workshop_groups,
)
from jaxsched_kernels.local_search.annealing.annealers import (
    TARDY_SURROGATE,
    Aims,
    Annealers,
    AnnealingRules,
)
from jaxsched_kernels.local_search.graph_annealing.rules import GraphRules
from jaxsched_kernels.local_search.sweeps.rules import SweepRules
from jaxsched_kernels.local_search.tabu.walkers import TabuRules, Walkers
from jaxsched_kernels.model.arrays import Array, is_numpy, namespace
from jaxsched_kernels.model.constraints import neutral_tables
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem

T = TypeVar("T")
TABU = "local_search.tabu.search.tabu_walk"
TABU_WITH_LAGS = "local_search.tabu.search.tabu_walk_with_lags"
ANNEALING = "local_search.annealing.search.anneal"
GRAPH_ANNEALING = "local_search.graph_annealing.search.anneal_graphs"
SWEEPS = "local_search.sweeps.search.sweep"


class SearchState(NamedTuple, Generic[T]):
    """What the walks and the annealing runs take in and give back."""

    sequence: T
    choice: T
    best_sequence: T
    best_choice: T
    best_cost: T
    step: T


class Steering(NamedTuple, Generic[T]):
    """Each walker's random stream, and the fields of its `TabuRules` or `AnnealingRules`."""

    stream: T
    rules: T


class TabuMemory(NamedTuple, Generic[T]):
    """The rest of `Walkers`."""

    last_gain: T
    tabu: T


class Temperature(NamedTuple, Generic[T]):
    """The rest of `Annealers`."""

    log_temperature: T


class Trial(NamedTuple, Generic[T]):
    """What an annealing run needs to score a move, and to take it back."""

    gap: T  # by operation: the least time after the one before it on its machine
    stretch: T  # by operation: the uptime that it was last put into
    end: T  # by operation, before the move
    order: T  # before the move
    old: T  # the objectives before the move
    new: T


class Front(NamedTuple, Generic[T]):
    """The scratch arrays of the sweeps."""

    job: T
    earlier: T  # in its job
    later: T
    machine: T
    duration: T  # scaled
    from_start: T  # the longest path to its end
    to_end: T  # the longest path from its start
    succ: T  # on its machine, in this sweep's direction
    order: T  # of this sweep's turns
    placed: T
    last: T  # by machine: the last operation placed
    waiting: T  # by machine: the first one not placed


def walk(problem: Problem, walkers: Walkers, rules: TabuRules[Array]) -> Walkers:
    """Returns the walkers after their tabu steps."""
    state = _search_state(walkers, walkers.makespan), TabuMemory(walkers.last_gain, walkers.tabu)
    name, scratch, tables = TABU, graph_scratch(problem), []
    if problem.time_constraints:
        buffers, more = workshop_groups(problem)
        name = variant_for(TABU_WITH_LAGS, bool(buffers))
        tables = [constraint_buffers(problem), *buffers]
        scratch += [ArcLengths(*4 * [problem.num_operations + 1]), *more]
    twin = Twin(name, _shapes(state), scratch, 8)
    steering = Steering(walkers.stream, _rule_table(rules, len(walkers)))
    found, memory = call_twin(twin, [shop_buffers(problem), *tables], [*state, steering])
    return dataclasses.replace(
        walkers, **_fields(found), makespan=found.best_cost, **memory._asdict()
    )


def anneal(
    problem: Problem, annealers: Annealers, rules: AnnealingRules[Array], aims: Aims[Array]
) -> Annealers:
    """Returns the runs after their rounds."""
    return _anneal(ANNEALING, annealing_scratch(problem), problem, annealers, rules, aims)


def anneal_graphs(
    problem: Problem, annealers: Annealers, rules: GraphRules[Array], aims: Aims[Array]
) -> Annealers:
    """Returns the runs after their moves of single operations."""
    nodes = problem.num_operations + 1
    values = TARDY_SURROGATE + 1
    trial = Trial(nodes, STRETCH_WORDS * nodes, nodes, nodes, old=values, new=values)
    scratch = [*graph_scratch(problem), trial]
    return _anneal(GRAPH_ANNEALING, scratch, problem, annealers, rules, aims)


def _anneal(
    name: str,
    scratch: Sequence[Any],
    problem: Problem,
    annealers: Annealers,
    rules: Sequence[Array],
    aims: Aims[Array],
) -> Annealers:
    state = _search_state(annealers, annealers.cost), Temperature(annealers.log_temperature)
    buffers, more = workshop_groups(problem)
    twin = Twin(variant_for(name, bool(buffers)), _shapes(state), [*scratch, *more], effort=1024)
    shared = shop_buffers(problem), constraint_buffers(problem), *buffers
    rows = *state, Steering(annealers.stream, _rule_table(rules, len(annealers))), aims
    found, heat = call_twin(twin, shared, rows)
    return dataclasses.replace(annealers, **_fields(found), cost=found.best_cost, **heat._asdict())


def sweep(
    problem: Problem, population: Population, streams: Array, rules: SweepRules[Array]
) -> Population:
    """Returns the chromosomes after their rounds of sweeps."""
    machines = problem.num_machines
    nodes = problem.num_operations + 1 + problem.num_jobs
    if problem.constraints is None:
        tables = neutral_tables(problem.num_jobs, machines, problem.num_operations)
        problem = dataclasses.replace(problem, constraints=tables)
    genes = Chromosomes(population.sequence, population.choice)
    front: Front[int] = Front._make([*10 * [nodes], machines, machines])
    scratch = row_scratch(problem), sorter(nodes), front
    twin = Twin(SWEEPS, _shapes([genes]), scratch, effort=1024)
    rows = genes, Steering(streams, _rule_table(rules, len(population)))
    [found] = call_twin(twin, [shop_buffers(problem), constraint_buffers(problem)], rows)
    return Population(*found)


def _search_state(walkers: Walkers | Annealers, cost: Array) -> SearchState[Array]:
    current, best = walkers.current, walkers.best
    return SearchState(
        current.sequence, current.choice, best.sequence, best.choice, cost, walkers.step
    )


def _fields(state: SearchState[Array]) -> dict[str, Any]:
    current = Population(state.sequence, state.choice)
    best = Population(state.best_sequence, state.best_choice)
    return {"current": current, "best": best, "step": state.step}


def _shapes(groups: Iterable[Any]) -> list[Any]:
    return [group._make(field.shape[1:] for field in group) for group in groups]


def _rule_table(rules: Sequence[Array], count: int) -> Array:
    """Returns int32 [count, rules], from a value or a column for each rule."""
    if not is_numpy(*rules):
        xp = namespace(*rules)
        return xp.stack([xp.full(count, rule, np.int32) for rule in rules], axis=1)
    table = np.empty((count, len(rules)), np.int32)
    for column, rule in enumerate(rules):
        table[:, column] = rule
    return table
