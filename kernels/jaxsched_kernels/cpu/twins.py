"""Each twin as a JAX function, with the arrays and the scratch space that its kernel expects."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp

from jaxsched_kernels.cpu.call import Twin, call_twin
from jaxsched_kernels.cpu.workspaces import (
    DIGIT_BITS,
    GAP_RECORD,
    NODE_WORDS,
    Assigned,
    Candidates,
    Clocks,
    Fronts,
    GapTables,
    Genes,
    Links,
    Ordering,
    Pass,
    Row,
    Sorter,
    Sweep,
    Window,
)
from jaxsched_kernels.neighborhoods.moves import Moves
from jaxsched_kernels.population import Plans, Population, Scores
from jaxsched_kernels.problem import Problem
from jaxsched_kernels.tabu.walkers import Rules, Walkers

# Vector loads may read this far before and after the entries in use.
_MARGIN = 32
# The builders under which a neighbour's schedule is its parent's up to the move.
SHARES_PREFIXES = ("semi_active", "insertion")


def build(problem: Problem, population: Population, builder: str, plans: bool) -> Scores | Plans:
    """The scores or the plans of a population, by `builder`."""
    operations, gaps = problem.num_operations, _gap_tables(problem, copies=1)
    candidates = Candidates(*5 * [problem.num_jobs + _MARGIN])._replace(successor=operations)
    one_pass = Pass(position=operations, job=operations, pairs=2 * operations, end=operations)
    own: dict[str, list[tuple[int, ...]]] = {
        "semi_active": [],
        "insertion": [gaps],
        "giffler_thompson": [candidates],
        "full_active": [gaps, one_pass, _sorter(operations)],
    }
    results = 3 * [(operations,) if plans else ()]
    twin = Twin(builder, builder, results, [_row(problem), *own[builder]])
    rows = population.sequence, population.choice
    return (Plans if plans else Scores)(*call_twin(twin, shop_arrays(problem, plans), rows))


def score_moves(problem: Problem, origin: Population, moves: Moves, builder: str) -> Scores:
    """The scores after each move, for a builder in `SHARES_PREFIXES`."""
    operations, columns = problem.num_operations, moves.operation.shape[1]
    state = 2 * (problem.num_jobs + problem.num_machines)
    own: dict[str, list[tuple[int, ...]]] = {
        "semi_active": [Sweep(state, state, job_tail=operations, machine_tail=operations)],
        "insertion": [_gap_tables(problem, copies=2), _clocks(problem)],
    }
    window = Window(first_move=operations, next_move=columns, job=operations, pairs=2 * operations)
    name, effort = f"{builder}_moves", 16 if builder == "insertion" else 4
    twin = Twin(name, name, 3 * [(columns,)], [_row(problem), window, *own[builder]], effort)
    rows = origin.sequence, origin.choice, moves.operation, moves.choice, moves.source, moves.target
    return Scores(*call_twin(twin, shop_arrays(problem), rows))


def timeline(problem: Problem, sequence: jax.Array, plans: Plans) -> Sequence[jax.Array]:
    """The fields of a `Timeline`, for the plans that a builder made of these sequences."""
    operations = problem.num_operations
    scratch = _clocks(problem), _sorter(operations)
    shared = problem.first_operation, problem.job, jnp.int32(problem.num_machines)
    twin = Twin("timeline", "timeline", 3 * [(operations,)], scratch)
    return call_twin(twin, shared, [sequence, plans.start, plans.end, plans.machine])


def walk(problem: Problem, walkers: Walkers, rules: Rules[jax.Array]) -> Walkers:
    """The walkers after their tabu steps."""
    counters = jnp.stack([walkers.makespan, walkers.step, walkers.last_gain], axis=1)
    current, best = walkers.current, walkers.best
    state = current.sequence, current.choice, best.sequence, best.choice, counters, walkers.tabu
    scratch = graph_scratch(problem)
    twin = Twin("tabu.search", "tabu_walk", [field.shape[1:] for field in state], scratch, effort=8)
    rows = *state, walkers.stream, jnp.stack(rules, axis=1)
    *genes, counters, tabu = call_twin(twin, shop_arrays(problem), rows)
    current, best, (makespan, step, last_gain) = (
        Population(*genes[:2]),
        Population(*genes[2:]),
        counters.T,
    )
    return Walkers(current, best, makespan, step, last_gain, tabu, walkers.stream)


def combine(name: str, kept: jax.Array, keeper: jax.Array, donor: jax.Array) -> jax.Array:
    """One child for each row: of POX by "keep_and_fill", or of SPX by "interleave"."""
    genes = keeper.shape[1]
    twin = Twin("operators", name, [(genes,)], [Genes(2 * genes)])
    return call_twin(twin, [], [kept.astype(jnp.int32), keeper, donor])[0]


def swap_genes(streams: jax.Array, sequence: jax.Array, threshold: jax.Array) -> jax.Array:
    """The swap mutation of each row."""
    genes = sequence.shape[1]
    twin = Twin("operators", "swap_genes", [(genes,)], [Genes(genes)])
    return call_twin(twin, [threshold], [streams, sequence])[0]


def sorted_by(keys: jax.Array, values: jax.Array) -> jax.Array:
    """Each row of `values` in the order of its `keys`."""
    count = keys.shape[1]
    twin = Twin("sorting", "sort_rows", [(count,)], [_sorter(count)])
    return call_twin(twin, [], [keys, values])[0]


def pareto_rank(keys: jax.Array) -> jax.Array:
    """The ranks of one set of points, as a single row. Under `vmap`, the sets share the cores."""
    count = len(keys)
    fronts = Fronts(order=count, points=keys.size, root=count, nodes=NODE_WORDS * count)
    twin = Twin("ranking", "pareto_rank", [(count,)], [fronts, _sorter(count)])
    return call_twin(twin, [], [keys.reshape(1, -1)])[0][0]


def graph_scratch(problem: Problem) -> list[tuple[int, ...]]:
    """For a kernel that works on a `tabu.graph.Graph`."""
    nodes, machines = problem.num_operations + 1, problem.num_machines
    graph = Links(*7 * [nodes]), Assigned(*3 * [nodes], *3 * [machines]), Ordering(*6 * [nodes])
    return [_row(problem), _sorter(nodes), *graph]


def _sorter(count: int) -> Sorter[int]:
    return Sorter(key=count, spare=count, counts=2**DIGIT_BITS)


def shop_arrays(problem: Problem, plans: bool = False) -> list[jax.Array]:
    """The shared arrays that `tasks.prepare` reads."""
    options = jnp.stack([problem.machine, problem.duration], axis=-1)
    return [
        problem.first_operation,
        problem.num_options,
        options.reshape(problem.num_operations, -1),
        jnp.array([problem.num_machines, problem.max_gaps + _MARGIN, plans], jnp.int32),
    ]


def _row(problem: Problem) -> Row[int]:
    jobs, machines, operations = problem.num_jobs, problem.num_machines, problem.num_operations
    return Row(
        first_option=operations,
        option=2 * operations,
        upcoming=jobs,
        tasks=2 * operations,
        end=operations,
        job_end=jobs,
        machine_end=machines,
        workload=machines,
    )


def _gap_tables(problem: Problem, copies: int) -> GapTables[int]:
    machines, stride = copies * problem.num_machines, problem.max_gaps + _MARGIN
    return GapTables(machines * GAP_RECORD, machines * stride, machines * stride)


def _clocks(problem: Problem) -> Clocks[int]:
    return Clocks(problem.num_jobs, problem.num_jobs, problem.num_machines)
