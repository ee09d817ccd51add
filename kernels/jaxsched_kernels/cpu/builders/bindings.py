"""The builders' scratch arrays, and how to call them."""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from jaxsched_instances.objectives import BASIC_OBJECTIVES, OBJECTIVES
from jaxsched_kernels.cpu.execution.bindings import sorter
from jaxsched_kernels.cpu.ffi.call import call_twin
from jaxsched_kernels.cpu.ffi.directory import LINE_WORDS
from jaxsched_kernels.cpu.ffi.twin import Twin
from jaxsched_kernels.cpu.graph.bindings import graph_scratch
from jaxsched_kernels.cpu.model.bindings import (
    MARGIN,
    Chromosomes,
    PlanBuffers,
    ScoreBuffers,
    constraint_buffers,
    row_scratch,
    shop_buffers,
    variant_for,
    workshop_groups,
)
from jaxsched_kernels.model.arrays import namespace
from jaxsched_kernels.model.objectives import AllScores, Scores
from jaxsched_kernels.model.population import Plans, Population
from jaxsched_kernels.model.problem import Problem, suits_plain_builders, with_constraint_tables

T = TypeVar("T")
CONSTRAINED = "builders.constrained.build_constrained"
ROWS_IN_LANES = "builders.rows_in_lanes.giffler_thompson_in_lanes"
SCENARIOS = "builders.scenarios.semi_active_in_scenarios"
# The words in a machine's record of gaps.
GAP_RECORD = 64
_LANES = LINE_WORDS
# With more, the candidates of all lanes no longer fit into the first-level cache.
_MOST_JOBS_IN_LANES = 64


class GapTables(NamedTuple, Generic[T]):
    """The idle gaps of all machines; see `gaps`."""

    records: T
    old_opens: T
    old_closes: T


class MachineClocks(NamedTuple, Generic[T]):
    """When each machine ends so far, and its workload, side by side."""

    end_and_workload: T


class NextOperations(NamedTuple, Generic[T]):
    """Each job's next operation, for Giffler and Thompson. A finished job's never starts."""

    position: T
    machine: T
    duration: T
    start: T
    successor: T  # by position in the sequence: that of the job's next operation


class Candidates(NamedTuple, Generic[T]):
    """The same for several schedules side by side, [J, lanes]."""

    entry: T  # its place in `Lanes.entries`
    position: T
    machine: T
    duration: T
    start: T


class Lanes(NamedTuple, Generic[T]):
    """The schedules that Giffler-Thompson builds side by side, [lanes] each; see `lanes`."""

    row: T  # or the move, among a parent's
    job: T  # of the operation just placed
    machine: T
    until: T
    moved: T  # the entry that has another machine and duration, or -1
    moved_pairs: T
    entries: T  # [tables, N + J, 4]
    machine_end: T  # [lanes, M + 1]: the last is the machine of entries that never start


class Pass(NamedTuple, Generic[T]):
    """The operations in the order of one full-active pass."""

    position: T
    job: T
    pairs: T
    end: T


class AllScoreBuffers(NamedTuple, Generic[T]):
    """`AllScores`, as one array [P, O] in the order of `OBJECTIVES`."""

    objectives: T


class ScenarioBuffers(NamedTuple, Generic[T]):
    """Durations that vary, and one word each for two settings."""

    durations: T  # [blocks, N K lanes]: by block of scenarios, then by option
    is_timed: T  # whether the constraint tables can delay an operation
    objectives: T  # how many to write, from the first on


class ScenarioScratch(NamedTuple, Generic[T]):
    """One chromosome's steps, by position in the sequence, and a vector for each clock."""

    option: T
    gap: T  # the setup before it
    out_of_turn: T  # the option of a predecessor with a higher number and no setup, or -1
    last: T  # by machine: its last operation
    stretch: T  # by machine
    job_end: T
    machine: T  # by machine: its end, and its workload
    values: T


def kernel_of(problem: Problem, builder: str, plans: bool) -> str:
    """Returns the twin that `build` calls."""
    if suits_plain_builders(problem, plans):
        return f"builders.{builder}.{builder}"
    return variant_for(CONSTRAINED, problem.workshop is not None)


def build(problem: Problem, population: Population, builder: str, plans: bool) -> Scores | Plans:
    """Returns a population's scores or plans. Only two builders can score with constraints."""
    if not suits_plain_builders(problem, plans):
        return _build_constrained(problem, population, builder, plans)
    kernel = kernel_of(problem, builder, plans)
    count = problem.num_operations
    gaps = gap_scratch(problem, copies=1)
    scratch: dict[str, list[Any]] = {
        "semi_active": [MachineClocks(2 * problem.num_machines)],
        "insertion": [gaps],
        "giffler_thompson": [
            NextOperations(*5 * [problem.num_jobs + MARGIN])._replace(successor=count)
        ],
        "full_active": [gaps, Pass(count, count, pairs=2 * count, end=count), sorter(count)],
    }
    if builder == "giffler_thompson" and suits_lanes(problem) and len(population) >= _LANES:
        kernel = ROWS_IN_LANES
        scratch[builder] = lane_scratch(problem, tables=_LANES)
    shapes = PlanBuffers(*3 * [(count,)]) if plans else ScoreBuffers((), (), ())
    twin = Twin(kernel, [shapes], [row_scratch(problem), *scratch[builder]])
    [found] = call_twin(twin, [shop_buffers(problem, plans)], [Chromosomes(**vars(population))])
    return (Plans if plans else Scores)(**found._asdict())


def _build_constrained(
    problem: Problem, population: Population, builder: str, plans: bool
) -> Scores | Plans:
    """Returns all scores or the plans of a population, by `semi_active` or `insertion`."""
    by_operation = (problem.num_operations,)
    shapes = PlanBuffers(*3 * [by_operation]) if plans else AllScoreBuffers((len(OBJECTIVES),))
    buffers, scratch = workshop_groups(problem)
    twin = Twin(kernel_of(problem, builder, plans), [shapes], graph_scratch(problem) + scratch)
    shared = shop_buffers(problem, plans, builder == "insertion"), constraint_buffers(problem)
    [found] = call_twin(twin, [*shared, *buffers], [Chromosomes(**vars(population))])
    if plans:
        return Plans(**found._asdict())
    return AllScores(**dict(zip(OBJECTIVES, found.objectives.T, strict=True)))


def by_lanes(durations: Any) -> Any:
    """Lays durations [S, N, K] out as `ScenarioBuffers.durations`."""
    flat = durations.reshape(len(durations), -1)
    padded = namespace(durations).pad(flat, ((0, -len(flat) % _LANES), (0, 0)))
    blocks = padded.reshape(-1, _LANES, flat.shape[1]).swapaxes(1, 2)
    return blocks.reshape(len(blocks), -1)


def score_scenarios(problem: Problem, population: Population, lanes: Any, count: int) -> Scores:
    """Returns the semi-active scores under the first `count` scenarios of `lanes`: [P, S] each."""
    kind, names = (
        (Scores, BASIC_OBJECTIVES) if problem.constraints is None else (AllScores, OBJECTIVES)
    )
    operations, machines = problem.num_operations, problem.num_machines
    scratch = ScenarioScratch(
        option=operations,
        gap=operations,
        out_of_turn=operations,
        last=machines,
        stretch=machines,
        job_end=_LANES * problem.num_jobs,
        machine=2 * _LANES * machines,
        values=_LANES * len(OBJECTIVES),
    )
    shapes = AllScoreBuffers((len(names) * len(lanes) * _LANES,))
    twin = Twin(SCENARIOS, [shapes], [row_scratch(problem), scratch], effort=len(lanes))
    settings = (np.array([one], np.int32) for one in (bool(problem.time_constraints), len(names)))
    tables = constraint_buffers(with_constraint_tables(problem))
    shared = shop_buffers(problem), tables, ScenarioBuffers(lanes, *settings)
    [found] = call_twin(twin, shared, [Chromosomes(**vars(population))])
    values = found.objectives.reshape(len(population), len(names), len(lanes) * _LANES)
    return kind(**{name: values[:, at, :count] for at, name in enumerate(names)})


def gap_scratch(problem: Problem, copies: int) -> GapTables[int]:
    """Sizes the gaps of this many copies of the shop."""
    machines = copies * problem.num_machines
    slots = machines * (problem.max_gaps + MARGIN)
    return GapTables(machines * GAP_RECORD, old_opens=slots, old_closes=slots)


def suits_lanes(problem: Problem) -> bool:
    """Returns whether Giffler-Thompson gains by building several schedules side by side."""
    return problem.num_jobs <= _MOST_JOBS_IN_LANES


def lane_scratch(problem: Problem, tables: int) -> list[Any]:
    """Sizes what Giffler-Thompson needs for this many chromosomes at a time."""
    lanes = Lanes(
        row=_LANES,
        job=_LANES,
        machine=_LANES,
        until=_LANES,
        moved=_LANES,
        moved_pairs=2 * _LANES,
        entries=4 * tables * (problem.num_operations + problem.num_jobs),
        machine_end=_LANES * (problem.num_machines + 1),
    )
    return [Candidates(*5 * [_LANES * problem.num_jobs]), lanes]
