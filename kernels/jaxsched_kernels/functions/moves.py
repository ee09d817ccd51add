"""The moves of each neighbourhood: what they are, what they do, and their exact scores."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.cpu.calls import builders as twins
from jaxsched_kernels.functions.building import build_population
from jaxsched_kernels.functions.paths import take_along, timeline
from jaxsched_kernels.model.encoding import with_operation_order
from jaxsched_kernels.model.objectives import AllScores, Scores
from jaxsched_kernels.model.population import NONE, Moves, Population, put
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.model.user_objectives import Objective
from jaxsched_kernels.runtime.backends import FOR_CPU, Tuning, on_backend, trace_tuned
from jaxsched_kernels.runtime.resources import Backend
from jaxsched_kernels.xla import indexing, user_objectives
from jaxsched_kernels.xla.builders import sequence_operations
from jaxsched_kernels.xla.evaluation import build_one, working_words
from jaxsched_kernels.xla.operations import assign_machines
from jaxsched_kernels.xla.tiles import fold_marked, map_tiles


def apply_move(individual: Population, move: Moves, reorders: bool = True) -> Population:
    """Returns one individual after one move. Without `reorders`, it must be a reassignment."""
    genes = jnp.arange(len(individual.choice), dtype=jnp.int32)
    choice = jnp.where(genes == move.operation, move.choice, individual.choice)
    if not reorders:
        return Population(sequence=individual.sequence, choice=choice)
    # The job's later genes up to `target` come along, or one of them would take the gene's role.
    sequence = individual.sequence
    inside = (genes >= move.source) & (genes <= move.target)
    job = sequence[move.source]
    dragged = inside & (sequence == job)
    place = jnp.where(inside & ~dragged, genes - dragged.cumsum(dtype=jnp.int32), len(genes))
    sequence = jnp.where(inside, job, sequence).at[place].set(sequence, mode="drop")
    return Population(sequence=sequence, choice=choice)


class Proposal(NamedTuple):
    """The chromosomes that the moves apply to, the moves, and which of them exist."""

    origin: Population
    moves: Moves
    valid: jax.Array


class Neighborhood(NamedTuple):
    """How to list the moves, and whether any of them changes the sequence."""

    propose: Callable[[Problem, Population, str, Backend], Proposal]
    reorders: bool


def _reassignments(
    options: Callable[[Problem, jax.Array], jax.Array],
    problem: Problem,
    population: Population,
    builder: str,
    backend: Backend,
) -> Proposal:
    """`options(problem, choice)` lists each operation's new choices, [N, some]."""

    def propose(individual: Population, tuning: Tuning) -> Moves:
        machine, duration, valid_choice = assign_machines(problem, individual.choice)
        operations, valid = sequence_operations(
            problem, individual.sequence, machine, duration, tuning
        )
        genes = jnp.arange(problem.num_operations, dtype=jnp.int32)
        position = indexing.write(genes, operations.operation, genes)[:, None]
        choice = options(problem, individual.choice)
        fields = jnp.broadcast_arrays(genes[:, None], choice, jnp.int32(NONE), position, position)
        is_new = (choice != individual.choice[:, None]) & (choice < problem.num_options[:, None])
        moves = Moves(*(field.reshape(-1) for field in fields))
        return moves.only(valid & valid_choice & is_new.reshape(-1))

    def define(tuning: Tuning) -> Moves:
        words = 12 * problem.machine.size
        return map_tiles(functools.partial(propose, tuning=tuning), population, tuning, words)

    if backend == "warp":
        from jaxsched_kernels.warp.calls import propose_reassignments

        *fields, valid = propose_reassignments(problem, population, options is _fastest_other)
        return Proposal(population, Moves(*fields), valid)
    moves = trace_tuned(define)
    return Proposal(population, moves, moves.operation != NONE)


def _fastest_other(problem: Problem, choice: jax.Array) -> jax.Array:
    """Of equally fast machines, the lowest."""
    duration = jnp.where(problem.eligible, problem.duration, INVALID)
    fastest = lax.argmin(duration, 1, jnp.int32)
    is_fastest = jnp.arange(problem.max_options)[None, :] == fastest[:, None]
    runner_up = lax.argmin(jnp.where(is_fastest, INVALID, duration), 1, jnp.int32)
    return jnp.where(choice == fastest, runner_up, fastest)[:, None]


def _every_option(problem: Problem, _: jax.Array) -> jax.Array:
    return lax.broadcasted_iota(jnp.int32, problem.machine.shape, 1)


def _block_end_swaps(
    problem: Problem, population: Population, builder: str, backend: Backend
) -> Proposal:
    """Nowicki and Smutnicki's (1996) N5. Column k swaps steps k and k + 1 of the critical path."""
    plans, line = timeline(problem, population, backend, builder)
    operation = take_along(line.operation, line.path)
    machine = take_along(plans.machine, operation)
    job = problem.job[operation]
    before, following, beyond = (_shifted(machine, steps) for steps in (-1, 1, 2))
    opens_block = (before != machine) & (before != NONE)
    closes_block = (beyond != machine) & (beyond != NONE)
    in_block = (machine != NONE) & (following == machine) & (_shifted(job, 1) != job)
    moves = Moves(
        operation=operation,
        choice=take_along(population.choice, operation),
        after=_shifted(operation, 1),
        source=line.path,
        target=_shifted(line.path, 1),
    )
    # A swap on a machine is a short move of one gene only if the genes are in order of time.
    origin = with_operation_order(problem, population, line.operation)
    valid = in_block & (opens_block | closes_block)
    return Proposal(origin, moves.only(valid), valid)


def _shifted(rows: jax.Array, steps: int) -> jax.Array:
    """Column k holds column `k + steps`, or -1 past either end."""
    return lax.pad(rows, jnp.int32(NONE), [(0, 0, 0), (-steps, steps, 0)])


NEIGHBORHOODS = {
    "dls": Neighborhood(functools.partial(_reassignments, _fastest_other), reorders=False),
    "reassign": Neighborhood(functools.partial(_reassignments, _every_option), reorders=False),
    "n5": Neighborhood(_block_end_swaps, reorders=True),
}


T = TypeVar("T")


def score_moves(
    problem: Problem,
    origin: Population,
    moves: Moves,
    builder: str,
    backend: Backend,
    reorders: bool,
) -> Scores:
    """The scores after each move, [P, C] each. A move of -1 costs nothing, and gets `INVALID`."""
    blank = invalid_scores(problem, (moves.operation.size,))
    from_scratch = functools.partial(_from_scratch, problem, origin, moves, reorders, blank)

    def score_tile(tile: Population) -> Scores:
        scores: Scores = build_population(problem, tile, backend, builder, plans=False)
        return scores

    def define(tuning: Tuning) -> Scores:
        one = functools.partial(build_one, problem, builder=builder, plans=False, tuning=tuning)
        return from_scratch(jax.vmap(one), tuning)  # type: ignore[arg-type]

    def twin() -> Scores:
        if twins.can_score_moves(problem, builder, reorders):
            return twins.score_moves(problem, origin, moves, builder)
        return from_scratch(score_tile, FOR_CPU)

    def in_warp() -> Scores:
        from jaxsched_kernels.warp.calls import score_reassignments

        if reorders:
            return trace_tuned(functools.partial(from_scratch, score_tile))
        return score_reassignments(problem, origin, moves.operation, moves.choice, builder)

    return on_backend(backend, define, twin, in_warp)


def score_moves_by(
    objectives: Sequence[Objective],
    problem: Problem,
    origin: Population,
    moves: Moves,
    builder: str,
    backend: Backend,
    reorders: bool,
) -> dict[str, jax.Array]:
    """The same for a user's own objectives, by name."""

    def score_tile(tile: Population) -> dict[str, jax.Array]:
        plans = build_population(problem, tile, backend, builder, plans=True)
        return {goal.name: user_objectives.apply(goal, plans) for goal in objectives}

    nobody = jnp.full((1, problem.num_operations), NONE, jnp.int32)
    invalid = score_tile(Population(nobody, nobody))
    blank = jax.tree.map(lambda one: one.repeat(moves.operation.size), invalid)
    scores: dict[str, jax.Array] = trace_tuned(
        functools.partial(_from_scratch, problem, origin, moves, reorders, blank, score_tile)
    )
    return scores


def invalid_scores(problem: Problem, shape: tuple[int, ...]) -> Scores:
    kind = Scores if problem.constraints is None else AllScores
    return kind(*len(dataclasses.fields(kind)) * [jnp.full(shape, INVALID, jnp.int32)])


def _from_scratch(
    problem: Problem,
    origin: Population,
    moves: Moves,
    reorders: bool,
    blank: T,
    score: Callable[[Population], T],
    tuning: Tuning,
) -> T:
    """Builds and decodes the valid neighbours, a tile at a time. The others stay `blank`."""
    shape = moves.operation.shape
    flat: Moves = jax.tree.map(jnp.ravel, moves)

    def score_tile(scores: T, tile: jax.Array) -> T:
        move = functools.partial(apply_move, reorders=reorders)
        found = score(jax.vmap(move)(origin[tile // shape[1]], flat[tile]))
        return put(scores, tile, found)

    size = tuning.rows_in_tile(working_words(problem))
    scores = fold_marked(score_tile, blank, flat.operation != NONE, size)
    shaped: T = jax.tree.map(lambda field: field.reshape(shape), scores)
    return shaped
