"""The moves within critical blocks where arcs have lags.

With setups, a move inside a block can shorten the path too, though only if it saves setup time. So
each operation tries every place in its block that could help, and offers the best.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_kernels.graph.disjunctive import Graph, View
from jaxsched_kernels.local_search.tabu.candidates import (
    Candidates,
    blocks_of,
    is_acyclic,
    saturating_add,
    tabu_slot,
)
from jaxsched_kernels.model.rows import where
from jaxsched_kernels.model.tabu import MOST_PASSED


class _Move(NamedTuple):
    """For each place on the path, the move of its operation to just after `target`."""

    exists: jax.Array
    target: jax.Array
    estimate: jax.Array
    added_setup: jax.Array
    is_tabu: jax.Array


class _Passing(NamedTuple):
    """The loop carry: the last operation passed, the paths so far, and the best moves so far."""

    passed: jax.Array
    goes_on: jax.Array
    node: jax.Array
    clock: jax.Array
    longest: jax.Array
    is_tabu: jax.Array
    best: _Move
    best_allowed: _Move


def insertions(
    graph: Graph, view: View, path: jax.Array, forbidden: jax.Array, record: jax.Array, mirror: bool
) -> Candidates:
    """Lists one direction, [N, 2]: each operation's best allowed move, or else its best one.

    The second column is empty. It keeps the layout of `block_moves`.
    """
    places = jnp.arange(len(path), dtype=jnp.int32)
    real = path != len(path)
    front, back = blocks_of(view, path)
    open_front = view.end[path[front]] > view.duration[path[front]]
    open_back = (back < real.sum() - 1) | (view.job_rest(path[back]) > 0)
    if mirror:
        view = view.mirror()
        front, back = back, front
        open_front, open_back = open_back, open_front
    to_back = abs(back - places)
    machine = graph.machine[path]
    before = view.machine_pred[path]
    saved = view.setups_around(machine, before, path, view.machine_succ[path])

    def advance(state: _Passing) -> _Passing:
        count = state.passed + 1
        target = view.machine_succ[state.node]
        succ = view.machine_succ[target]
        goes_on = state.goes_on & (count <= to_back) & is_acyclic(view, path, target)
        previous = jnp.where(count == 1, before, state.node)
        clock = saturating_add(state.clock, view.setup(machine, previous, target))
        clock = saturating_add(jnp.maximum(clock, view.job_ready(target)), view.duration[target])
        longest = jnp.maximum(state.longest, saturating_add(clock, view.job_rest(target)))
        arc = (path, target) if mirror else (target, path)
        is_tabu = state.is_tabu | forbidden[tabu_slot(*arc, len(forbidden))]
        start = saturating_add(clock, view.setup(machine, target, path))
        end = saturating_add(jnp.maximum(start, view.job_ready(path)), view.duration[path])
        onwards = view.setup(machine, path, succ) + view.duration_plus_tail[succ]
        through = saturating_add(end, jnp.maximum(view.job_rest(path), onwards))
        added = jnp.asarray(view.setups_around(machine, target, path, succ) - saved)
        helps = open_front & (places == front) | open_back & (count == to_back) | (added < 0)
        move = _Move(goes_on & helps, target, jnp.maximum(longest, through), added, is_tabu)
        allowed = move._replace(exists=move.exists & (~is_tabu | (move.estimate < record)))
        best = _better(move, state.best), _better(allowed, state.best_allowed)
        return _Passing(count, goes_on, target, clock, longest, is_tabu, *best)

    zeros = jnp.zeros_like(path)
    never = jnp.zeros_like(real)
    none = _Move(never, path, zeros, zeros, never)
    first = _Passing(jnp.int32(0), real, path, view.end[before], zeros, never, none, none)
    last = lax.while_loop(
        lambda state: state.goes_on.any() & (state.passed < MOST_PASSED), advance, first
    )
    move = where(last.best_allowed.exists, last.best_allowed, last.best)
    place = move.target, view.machine_succ[move.target]
    pred, succ = place[::-1] if mirror else place
    fields = path, graph.choice[path], pred, succ, move.estimate, move.added_setup, move.is_tabu
    return Candidates._make(
        jnp.stack([one, jnp.zeros_like(one)], 1) for one in (move.exists, *fields)
    )


def _better(new: _Move, old: _Move) -> _Move:
    return where(new.exists & (~old.exists | (new.estimate < old.estimate)), new, old)
