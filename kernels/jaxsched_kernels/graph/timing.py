"""The start-time rule under release dates, setups and downtime, and its mirror image.

The builders, the annealing and the critical path all call it. Operation N is the sentinel: it
stands before a machine's first operation and after its last.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.builders.operations import Operations
from jaxsched_kernels.execution import indexing
from jaxsched_kernels.graph.disjunctive import Graph, job_links
from jaxsched_kernels.model.constraints import ConstraintTables
from jaxsched_kernels.model.problem import Problem


class Start(NamedTuple):
    """When an operation starts, and the earliest times that its job and its machine allow."""

    time: jax.Array
    job_ready: jax.Array
    machine_ready: jax.Array


def start_time(
    tables: ConstraintTables,
    operations: Operations,
    job_pred_end: jax.Array,
    machine_pred_end: jax.Array,
    gap: jax.Array,
) -> Start:
    """Applies the start-time rule to one operation, or to an array of them.

    It starts after its job's release, its job predecessor, and its machine predecessor plus the
    `setup_gap`, at the first time from which it meets no downtime. A missing predecessor ends at 0.
    """
    job_ready = jnp.maximum(job_pred_end, tables.release[operations.job])
    machine_ready = machine_pred_end + gap
    time = jnp.maximum(job_ready, machine_ready)
    if tables.uptime.shape[1] > 1:
        stretches = tables.uptime[operations.machine]
        starts = jnp.maximum(time[..., None], stretches[..., 0])
        fits = stretches[..., 1] - starts >= operations.duration[..., None]
        time = jnp.where(fits, starts, INVALID).min(axis=-1)
    return Start(time, job_ready, machine_ready)


def latest_end(tables: ConstraintTables, operation: Operations, limit: jax.Array) -> jax.Array:
    """Returns the last time up to `limit` at which one operation can end and meet no downtime."""
    opens, closes = tables.uptime[operation.machine].T
    end = jnp.minimum(limit, closes)
    return jnp.where(end - opens >= operation.duration, end, 0).max()


def setup_gap(
    tables: ConstraintTables, duration: jax.Array, machine: Any, pred: Any, succ: Any
) -> jax.Array:
    """Returns the least time between two neighbours on `machine`. `duration` is int32 [N + 1]."""
    both = (indexing.read(duration, one) for one in (pred, succ))
    return gap_between(tables, both, machine, pred, succ)


def gap_between(
    tables: ConstraintTables, durations: Iterable[jax.Array], machine: Any, pred: Any, succ: Any
) -> jax.Array:
    """The same, given the durations of just these two."""
    if not tables.has_setups:
        return jnp.zeros_like(pred + succ)
    before, after = durations
    are_instant = (before == 0) & (after == 0)
    is_out_of_turn = are_instant & (succ < pred) & (pred < len(tables.family) - 1)
    setup = tables.setup[machine, tables.family[pred], tables.family[succ]]
    return jnp.maximum(setup, is_out_of_turn * tables.zero_duration_gap)


def setup_time(tables: ConstraintTables, machine: Any, pred: Any, succ: Any) -> jax.Array:
    """Returns what two neighbours on `machine` add to the total setup."""
    row = tables.family[pred] + (pred == len(tables.family) - 1)
    return jnp.asarray(tables.setup[machine, row, tables.family[succ]])


def setup_gaps(tables: ConstraintTables, graph: Graph) -> jax.Array:
    """Returns each operation's `setup_gap` after its machine predecessor: int32 [N + 1]."""
    nodes = jnp.arange(len(graph.duration), dtype=jnp.int32)
    return setup_gap(tables, graph.duration, graph.machine, graph.machine_pred, nodes)


def start_times(problem: Problem, graph: Graph, end: jax.Array, gap: jax.Array) -> Start:
    """Applies the rule to a whole graph, given its operations' ends. All are int32 [N + 1]."""
    assert problem.constraints is not None
    nodes = jnp.arange(len(end), dtype=jnp.int32)
    operations = Operations(nodes, jnp.pad(problem.job, (0, 1)), graph.machine, graph.duration)
    job_pred, _ = job_links(problem)
    return start_time(problem.constraints, operations, end[job_pred], end[graph.machine_pred], gap)
