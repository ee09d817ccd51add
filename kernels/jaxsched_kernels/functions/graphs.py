"""The disjunctive graphs of schedules, and the distances between them."""

import dataclasses
import functools
import warnings
from typing import Any

import jax
import jax.numpy as jnp

from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls import graphs as twins
from jaxsched_kernels.functions.evaluation import prepare_problem
from jaxsched_kernels.functions.paths import sort_by_start_time
from jaxsched_kernels.model.encoding import narrowed, takes_genes
from jaxsched_kernels.model.neighborhoods import (
    Findings,
    GivenMoves,
    GraphArrays,
    Survey,
    no_moves,
)
from jaxsched_kernels.model.population import NONE, Moves, Population, Rows
from jaxsched_kernels.model.problem import Problem, Shop, features_of, job_neighbors, refuse_demands
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_kernels.model.tabu import MOST_SHARED_BYTES, graph_bytes
from jaxsched_kernels.runtime.backends import Tuning, on_backend, trace_tuned
from jaxsched_kernels.runtime.resources import Backend
from jaxsched_kernels.runtime.sharding import run_rows, run_untimed_rows
from jaxsched_kernels.xla.builders import sequence_operations
from jaxsched_kernels.xla.distances import distance_of
from jaxsched_kernels.xla.evaluation import working_words
from jaxsched_kernels.xla.operations import assign_machines
from jaxsched_kernels.xla.surveys import survey_one, survey_words
from jaxsched_kernels.xla.tiles import map_tiles


@pytree
class Graph(Rows):
    """The disjunctive graphs of P schedules: what moves are made from. `graph[rows]` selects some.

    A neighbour that does not exist is -1. A row that is no valid chromosome has no machines and no
    path, and its times are `INVALID`.

    Attributes:
        job_pred: int32 [P, N]. Each operation's predecessor in its job.
        job_succ: int32 [P, N]. Its successor in its job.
        machine_pred: int32 [P, N]. Its predecessor on its machine.
        machine_succ: int32 [P, N]. Its successor on its machine.
        choice: int32 [P, N]. Its option, as in `Population.choice`.
        machine: int32 [P, N]. That option's machine, as in `Problem.machines`.
        duration: int32 [P, N]. That option's duration, in ticks.
        head: int32 [P, N]. The longest path to its start, with releases, waits and setups. With
            setups, `insertion` may have left it later than that.
        tail: int32 [P, N]. The longest path from its end.
        path: int32 [P, N]. The operations of a longest path in order of time, and then -1. Where
            heads are start times, it is the `critical_path`.
        block: int32 [P, N]. For each place on the path its critical block, from 0; and then -1.
            A block is a run of neighbours on one machine.
        makespan: int32 [P]. The length of that path.
    """

    job_pred: jax.Array
    job_succ: jax.Array
    machine_pred: jax.Array
    machine_succ: jax.Array
    choice: jax.Array
    machine: jax.Array
    duration: jax.Array
    head: jax.Array
    tail: jax.Array
    path: jax.Array
    block: jax.Array
    makespan: jax.Array

    @property
    def critical(self) -> jax.Array:
        """bool [P, N]. Which operations lie on any longest path."""
        makespan = self.makespan[..., None]
        return (makespan != INVALID) & (self.head + self.duration + self.tail == makespan)


@takes_genes("population")
def graph(
    shop: Shop, population: Population, builder: str = "insertion", backend: str = "auto"
) -> Graph:
    """Builds the disjunctive graph of each individual's schedule.

    Args:
        shop: An `Instance`, or under `vmap` one of a `stack`.
        population: P chromosomes of this shop, or a single one.
        builder: The schedule builder, as for `evaluate`. Give `neighbors` the same one.
        backend: "auto", "cpu", "gpu", "warp" or "xla". All give the same integers.

    Returns:
        A `Graph`, whose arrays are [P, N].

    Raises:
        InputError: As for `evaluate`, or if machines have shifts or downtime.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5")
        >>> graph = js.graph(shop, js.random_population(jax.random.key(0), shop, 4))
        >>> graph.path[0].tolist(), graph.head[0].tolist()
        ([2, 3, 4, -1, -1], [0, 2, 0, 6, 12])
    """
    problem = prepare_problem(shop, population, builder)
    refuse_closures(problem, "graph")
    found: Graph = run_rows(graph_of, backend, problem, population, builder=builder)
    return found


@functools.partial(jax.jit, static_argnames=("backend", "builder"))
def graph_of(problem: Problem, population: Population, backend: Backend, builder: str) -> Graph:
    """Does the work of `graph`."""
    origin = in_graph_order(problem, population, backend, builder)
    arrays, _, found, _ = survey(problem, origin, no_moves(origin.choice), Survey(), backend)
    pred, succ = (
        jnp.broadcast_to(jnp.where(nodes == len(nodes) - 1, NONE, nodes)[:-1], origin.choice.shape)
        for nodes in job_neighbors(problem)
    )
    return Graph(pred, succ, choice=origin.choice, makespan=found.makespan, **arrays._asdict())


def distance(
    shop: Shop,
    first: Population,
    second: Population,
    builder: str = "insertion",
    backend: str = "auto",
) -> jax.Array:
    """Measures how far apart schedules are, row by row.

    It counts the pairs of operations that share a machine in both, in opposite orders; and adds the
    operations whose machines differ. In a classic shop that is the disjunctive graph distance: the
    fewest swaps of neighbours that turn one into the other.

    Args:
        shop: An `Instance`, or under `vmap` one of a `stack`.
        first: P chromosomes of this shop; or a single one, to compare with all of `second`.
        second: The same. For all pairs of two populations, `vmap` over one of them.
        builder: The schedule builder, as for `evaluate`.
        backend: "auto", "cpu", "gpu", "warp" or "xla". All give the same integers.

    Returns:
        int32 [P], which is `INVALID` where either row is no valid chromosome.

    Raises:
        InputError: As for `evaluate`, or if the populations differ in size and neither has one row.

    Example:
        >>> import jaxsched as js
        >>> shop = js.load("ft06")
        >>> js.distance(shop, js.dispatch(shop, "spt"), js.dispatch(shop, "lpt")).tolist()
        [38]
    """
    both = [narrowed(*pair) for pair in {"first": first, "second": second}.items()]
    is_single = [isinstance(one, Population) and jnp.ndim(one.sequence) == 1 for one in both]
    both = [one[None] if single else one for one, single in zip(both, is_single, strict=True)]
    problem, _ = (prepare_problem(shop, one, builder) for one in both)
    if len({*map(len, both)} - {1}) > 1:
        raise InputError(
            f"first has {len(both[0]):,} individuals and second {len(both[1]):,}; they must have "
            "as many, or one of them a single one. For all pairs, use jax.vmap"
        )
    # The distance is symmetric, and the first of these decides how the work is sharded.
    many, other = sorted(both, key=lambda one: len(one) == 1)
    shared, rows = (
        ((problem, other), (many, None)) if len(other) == 1 else ((problem, None), (many, other))
    )
    found: jax.Array = run_untimed_rows(_distance, backend, shared, rows, builder=builder)
    return found[0] if all(is_single) else found


@functools.partial(jax.jit, static_argnames=("backend", "builder"))
def _distance(
    shared: tuple[Problem, Any], rows: tuple[Population, Any], backend: Backend, builder: str
) -> jax.Array:
    """The second population is among the rows; or, if it has only one, beside the shop."""
    problem, other = shared[0], shared[1] if rows[1] is None else rows[1]
    first, second = (in_graph_order(problem, one, backend, builder) for one in (rows[0], other))
    second = jax.tree.map(lambda genes: jnp.broadcast_to(genes, first.choice.shape), second)

    def define(tuning: Tuning) -> jax.Array:
        one = functools.partial(distance_of, problem, tuning)
        return map_tiles(
            lambda pair: one(*pair), (first, second), tuning, 2 * working_words(problem)
        )

    def in_warp() -> jax.Array:
        from jaxsched_kernels.warp import calls

        return calls.distance(problem, first, second)

    return on_backend(backend, define, lambda: twins.distance(problem, first, second), in_warp)


def has_closures(problem: Problem) -> bool:
    """Says whether machines close, so that no graph of fixed arcs gives the times."""
    features = features_of(problem)
    return features.calendars or features.downtime or features.demands


def refuse_closures(problem: Problem, what: str) -> None:
    refuse_demands(problem, what)
    if has_closures(problem):
        raise InputError(
            f"{what} needs arcs of fixed lengths, and this shop has shifts or downtime; "
            'heads_and_tails, critical_path and the scores of "n5", "dls" and "reassign" take it'
        )


def in_graph_order(
    problem: Problem, population: Population, backend: Backend, builder: str, by_time: bool = False
) -> Population:
    """Returns the builder's schedules, as sequences that are topological orders of their graphs."""
    if by_time or builder != "semi_active":
        population = sort_by_start_time(problem, population, backend, builder)
    return with_needs_first(problem, population)


def with_needs_first(problem: Problem, population: Population) -> Population:
    """Defers what the sequences list before the jobs that it needs, as every builder does."""
    if not features_of(problem).links:
        return population

    def defer(individual: Population, tuning: Tuning) -> jax.Array:
        machine, duration, has_options = assign_machines(problem, individual.choice)
        listed, valid = sequence_operations(problem, individual.sequence, machine, duration, tuning)
        return jnp.where(valid & has_options, listed.job, individual.sequence)

    sequence = trace_tuned(lambda tuning: jax.vmap(lambda row: defer(row, tuning))(population))
    return Population(sequence, population.choice)


def survey(
    problem: Problem, origin: Population, given: GivenMoves, what: Survey, backend: Backend
) -> tuple[GraphArrays, Moves, Findings, jax.Array]:
    """Surveys chromosomes that are `in_graph_order`. The last result says which moves are valid."""
    if not features_of(problem).delays:
        problem = dataclasses.replace(problem, constraints=None)

    def with_marks(arrays: GraphArrays, moves: Moves, found: Findings) -> Any:
        return arrays, moves, found._replace(cyclic=found.cyclic != 0), moves.operation != NONE

    def define(tuning: Tuning) -> Any:
        one = functools.partial(survey_one, problem, what, tuning)
        words = survey_words(problem, what)
        return with_marks(*map_tiles(lambda row: one(*row), (origin, given), tuning, words))

    def twin() -> Any:
        return with_marks(*twins.survey(problem, origin, given, what))

    def in_warp() -> Any:
        from jaxsched_kernels.warp import calls

        return calls.survey(problem, origin, given, what)

    fits = fits_into_warp(backend, graph_bytes(problem), "a graph of this shop")
    found: tuple[GraphArrays, Moves, Findings, jax.Array] = on_backend(
        backend, define, twin, in_warp if fits else None
    )
    return found


def fits_into_warp(backend: Backend, needed_bytes: int, what: str) -> bool:
    """Says whether this runs in Warp's shared memory. If it is too large, it gives a note."""
    if backend == "warp" and needed_bytes > MOST_SHARED_BYTES:
        warnings.warn(
            f"{what} takes {needed_bytes:,} bytes, and Warp has room for "
            f'{MOST_SHARED_BYTES:,}; it runs on the backend "xla" instead, and "cpu" is faster',
            InputWarning,
            stacklevel=2,
        )
    return backend == "warp" and needed_bytes <= MOST_SHARED_BYTES
