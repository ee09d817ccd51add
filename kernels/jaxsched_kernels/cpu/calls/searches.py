"""The twins that search: tabu walks, the two annealings and the sweeps."""

from typing import Any, NamedTuple, TypeVar

from jaxsched_kernels.cpu.calls.graphs import Places
from jaxsched_kernels.cpu.calls.shop import (
    GRAPH,
    JOBS,
    LAGS,
    MACHINES,
    NODES,
    ShopArrays,
    Sorter,
    Streams,
    Timing,
    Work,
    general,
    settings_for,
    shop_arrays,
    variant_for,
)
from jaxsched_kernels.model.annealing import (
    MOVES_PER_ROUND,
    TARDY_SURROGATE,
    Annealers,
    AnnealingRules,
    Scalarization,
)
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.features import Features
from jaxsched_kernels.model.neighborhoods import DEFAULT, GivenMoves, no_moves
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem, features_of, with_tables
from jaxsched_kernels.model.tables import Tables
from jaxsched_kernels.model.tabu import DEFAULT_COURSE, Course, TabuRules, Trace, Walkers
from jaxsched_kernels.runtime.native.twin import LINE_WORDS, Length, Pointer, Twin, length

# The vectors that describe a machine in the annealing of jobs.
MACHINE_VECTORS = 8
GRAPH_COOLING_STEP = 2**16
# Sweeps scale all times to a mean of about this.
SWEEP_UNIT = 2**9
MOST_OPENINGS = 128
# With room for padding. An odd number of cache lines keeps the rows from evicting each other.
OPENINGS_ROW = MOST_OPENINGS + 3 * LINE_WORDS
_OPENINGS: Any = Length(lambda shop: OPENINGS_ROW * shop.machines * (shop.options > 1))
_LANES = MOVES_PER_ROUND
_VALUES = length(TARDY_SURROGATE + 1)
# A move takes two jobs at most, and every other job has an operation.
_MOVED = _LANES * (NODES + 2 - JOBS)
_SWEPT = NODES + JOBS
T = TypeVar("T")
_EFFORT_OF_A_WALK, _EFFORT_OF_A_RUN = 8, 1024


class GraphRules(NamedTuple):
    """What steers an annealing of operations: int32 [] or [W] each.

    Attributes:
        steps: how many to make in this call.
        reheating: what a refused move adds to `log_temperature`. An accepted one takes
            `GRAPH_COOLING_STEP` off.
        work_weight: in 256ths, up to 1,024: how much added work and setup count against a move.
        tardy_penalty: in the surrogate a tardy job costs this, plus its tardiness up to twice this.
    """

    steps: Array
    reheating: Array
    work_weight: Array
    tardy_penalty: Array


class SweepRules(NamedTuple):
    """What steers a run of sweeps: int32 [] or [W] each.

    Attributes:
        rounds: how many to make in this call. A round is a sweep backwards and one forwards.
        log_softness: `OCTAVE` times the base-2 logarithm of the first round's softness: the scaled
            difference up to which the shorter of two paths counts. The temperature follows it.
        cooling: how much smaller that logarithm is in each round than in the one before.
        work_weight: in sixteenths, up to 64: how much added work counts against a move.
        scale: by how many bits times are shifted to the left; to the right if negative.
        target: the makespan to aim at. A job whose deadline is sooner has the difference as a tail.
        slip: a machine that waits for a job loses only 2 to the minus this of that time.
    """

    rounds: Array
    log_softness: Array
    cooling: Array
    work_weight: Array
    scale: Array
    target: Array = 0
    slip: Array = 0


class Openings(NamedTuple):
    """For each machine a row of its places: before each of its operations, and after the last."""

    free: Pointer = _OPENINGS  # when the machine is free there
    rest: Pointer = _OPENINGS  # the longest path on from there
    size: Pointer = MACHINES  # its operations
    place: Pointer = NODES  # by operation: the entry before it


class Undo(NamedTuple):
    """What the annealing of operations needs to score a move, and to take it back."""

    gap: Pointer = NODES  # the least time after the one before it on its machine
    end: Pointer = NODES  # before the move
    elapsed_end: Pointer = NODES
    order: Pointer = NODES
    traced: Pointer = length(2)  # the end of the path that is known, or N; and its length
    old: Pointer = _VALUES  # the objectives before the move
    new: Pointer = _VALUES


class Listed(NamedTuple):
    """The schedule that the annealing of jobs stands at, as a list in the order of time."""

    order: Pointer = NODES
    position: Pointer = NODES
    machine_pred: Pointer = NODES
    delayed: Pointer = NODES  # the critical operations that wait for their machines
    num_delayed: Pointer = length(1)
    end: Pointer = NODES
    is_critical: Pointer = NODES
    values: Pointer = _VALUES


class Entries(NamedTuple):
    """The N operations as they are assigned, and then for each lane one on another machine."""

    operation: Pointer = NODES + _LANES
    job: Pointer = NODES + _LANES
    machine: Pointer = NODES + _LANES
    duration: Pointer = NODES + _LANES
    choice: Pointer = NODES + _LANES


class Events(NamedTuple):
    """The moves of a round. Their sixteen lists differ little, so they are merged into one.

    An event places an operation in the lanes of its mask: most in nearly all, and one that has
    moved in just one.
    """

    moved_entry: Pointer = _MOVED
    moved_to: Pointer = _MOVED
    moved_mask: Pointer = _MOVED
    arrivals: Pointer = NODES  # by position: how many operations move there
    stays: Pointer = NODES  # by position: the mask of the lanes in which it does not move
    entry: Pointer = NODES + _MOVED
    mask: Pointer = NODES + _MOVED


class Built(NamedTuple):
    """The sixteen schedules. A name that ends in "lanes" holds a vector for each entry."""

    end_lanes: Pointer = _LANES * (NODES + _MOVED)  # by event
    job_lanes: Pointer = _LANES * JOBS
    machine_lanes: Pointer = _LANES * MACHINE_VECTORS * MACHINES
    value_lanes: Pointer = _LANES * _VALUES
    workload_lanes: Pointer = _LANES * MACHINES
    finished: Pointer = JOBS + 1  # the lanes in which a job is placed; then those that break a link


class SweepArrays(NamedTuple):
    """The schedule that sweeps pass through."""

    job: Pointer = _SWEPT
    earlier: Pointer = _SWEPT  # in its job
    later: Pointer = _SWEPT
    machine: Pointer = _SWEPT
    duration: Pointer = _SWEPT  # scaled
    from_start: Pointer = _SWEPT  # the longest path to its end
    to_end: Pointer = _SWEPT  # the longest path from its start
    succ: Pointer = _SWEPT  # on its machine, in this sweep's direction
    order: Pointer = _SWEPT  # in which this sweep places them
    placed: Pointer = _SWEPT  # the same, sorted by time
    key: Pointer = _SWEPT  # by which the next sweep's turns are sorted
    counts: Pointer = 2 * NODES  # of each key
    last: Pointer = MACHINES  # the last operation placed
    waiting: Pointer = MACHINES  # the first one not placed


_TABU = Twin(
    "cpu.search.tabu.tabu_walk",
    (ShopArrays,),
    (Walkers,),
    (Walkers, Trace),
    (*GRAPH, Openings),
    TabuRules,
)
_TABU_WITH_LAGS = _TABU._replace(
    entry="cpu.search.tabu.tabu_walk_with_lags",
    shared=(ShopArrays, Tables),
    scratch=(*GRAPH, Openings, *LAGS),
)
_CHOSEN_TABU = _TABU._replace(
    entry="cpu.search.tabu.chosen_walk", inputs=(Walkers, GivenMoves), scratch=(*GRAPH, Places)
)
_CHOSEN_TABU_WITH_LAGS = general(_CHOSEN_TABU)._replace(
    entry="cpu.search.tabu.chosen_walk_with_lags",
    shared=(ShopArrays, Tables),
    scratch=(*GRAPH, Places, *LAGS),
)
JOB_ANNEALING = Twin(
    "cpu.search.job_annealing.anneal_jobs",
    shared=(ShopArrays, Tables),
    inputs=(Annealers, Scalarization),
    outputs=(Annealers,),
    scratch=(Work, Sorter, Timing, Listed, Entries, Events, Built),
    rules=AnnealingRules,
)
GRAPH_ANNEALING = JOB_ANNEALING._replace(
    entry="cpu.search.graph_annealing.anneal_graphs",
    scratch=(*GRAPH, Timing, Undo),
    rules=GraphRules,
)
SWEEPS = Twin(
    "cpu.search.sweeps.sweep",
    shared=(ShopArrays, Tables),
    inputs=(Population, Streams),
    outputs=(Population,),
    scratch=(Work, SweepArrays),
    rules=SweepRules,
)
_WITH_GENERAL_TWINS = _TABU_WITH_LAGS, JOB_ANNEALING, GRAPH_ANNEALING
TWINS = (
    *(_TABU, _CHOSEN_TABU, _CHOSEN_TABU_WITH_LAGS, SWEEPS),
    *_WITH_GENERAL_TWINS,
    *map(general, _WITH_GENERAL_TWINS),
)


def tabu_twin(features: Features, neighborhood: int = DEFAULT) -> Twin:
    """Returns the twin that `walk` calls."""
    if neighborhood != DEFAULT:
        return _CHOSEN_TABU_WITH_LAGS if any(features) else _CHOSEN_TABU
    return variant_for(_TABU_WITH_LAGS, features) if any(features) else _TABU


def walk(
    problem: Problem,
    walkers: Walkers,
    rules: TabuRules,
    course: Course = DEFAULT_COURSE,
    given: GivenMoves | None = None,
) -> tuple[Walkers, Trace]:
    """Returns the walkers after their tabu steps, in a shop that is `in_working_time`."""
    found = tabu_twin(features_of(problem), course.neighborhood)(
        settings_for(problem, neighborhood=course.neighborhood),
        *(
            shop_arrays(problem),
            problem.constraints,
            walkers,
            rules,
            given or no_moves(walkers.step),
        ),
        shapes={Trace: (course.traced_steps,)},
        effort=_EFFORT_OF_A_WALK,
    )
    return found[Walkers], found[Trace]


def anneal(
    problem: Problem, runs: Annealers, rules: AnnealingRules, scalarization: Scalarization
) -> Annealers:
    """Returns the runs after their rounds of moves of whole jobs."""
    twin = variant_for(JOB_ANNEALING, features_of(problem))
    return _advance(twin, problem, runs, rules, scalarization)


def anneal_graphs(
    problem: Problem, runs: Annealers, rules: GraphRules, scalarization: Scalarization
) -> Annealers:
    """Returns the runs after their moves of single operations."""
    twin = variant_for(GRAPH_ANNEALING, features_of(problem))
    return _advance(twin, problem, runs, rules, scalarization)


def sweep(problem: Problem, starts: Population, streams: Array, rules: SweepRules) -> Population:
    """Returns the chromosomes after their rounds of sweeps. Downtime is not heeded."""
    return _advance(SWEEPS, with_tables(problem), starts, Streams(streams), rules)


def _advance(twin: Twin, problem: Problem, state: T, *others: Any) -> T:
    groups = shop_arrays(problem), problem.constraints, state, *others
    advanced: T = twin(settings_for(problem), *groups, effort=_EFFORT_OF_A_RUN)[type(state)]
    return advanced
