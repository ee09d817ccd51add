"""How JAX calls the Warp kernels."""

import functools
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import warp as wp

from jaxsched_kernels.model.objectives import Scores
from jaxsched_kernels.model.population import Plans, Population
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.runtime.backends import batch_by_rows
from jaxsched_kernels.warp.builders import BUILDERS
from jaxsched_kernels.warp.kernels import build_kernel, moves_kernel, proposal_kernel
from jaxsched_kernels.warp.model import OWN

# What an H100 keeps resident at 64 registers a thread. More would only add state.
MOST_THREADS = 2**17
# The state of all threads, in words. Warp's strides are int32, and count bytes.
_MOST_WORDS = 2**28
# Small blocks spread a small population over all of a card's multiprocessors.
_BLOCK = 64
_tracing = threading.Lock()


class Launch(NamedTuple):
    """A kernel, and the sizes of what it writes.

    Attributes:
        kernel: One of `kernels`.
        results: The shape of each result, for one row.
        state_rows: How many words a thread needs for each job, machine and operation.
        tasks_per_row: How many threads can work on one row.
        transposes: Whether the kernel takes its rows as columns.
    """

    kernel: Any
    results: Sequence[tuple[int, ...]]
    state_rows: tuple[int, int, int]
    tasks_per_row: int = 1
    transposes: bool = False


def launch(what: Launch, problem: Problem, rows: Sequence[jax.Array]) -> list[jax.Array]:
    """Traces one custom call, and returns its results. Under `vmap`, rows are merged into one."""
    tables = [
        problem.first_operation,
        problem.job,
        problem.num_options,
        problem.machine,
        problem.duration,
    ]
    sizes = problem.num_jobs, problem.num_machines, problem.num_operations
    return batch_by_rows(functools.partial(_custom_call, what, sizes), tables, [*rows])


def _custom_call(what: Launch, sizes: Sequence[int], tables: Any, rows: Any) -> list[jax.Array]:
    count = len(rows[0])
    # Warp can take no view of an empty table.
    state = [
        (height, size) if height else (1, 1)
        for height, size in zip(what.state_rows, sizes, strict=True)
    ]
    words = sum(height * width for height, width in state)
    threads = max(1, min(count * what.tasks_per_row, MOST_THREADS, _MOST_WORDS // words))
    shapes = [(count, *shape) for shape in what.results] + [(*shape, threads) for shape in state]
    names = [argument.label for argument in what.kernel.adj.args[-len(shapes) :]]
    call = _as_jax_function(what.kernel, len(shapes))
    operands = [*tables, *(row.T if what.transposes else row for row in rows)]
    with _tracing:
        # Warp puts a counter into the program, to look up the number of threads later. With that
        # number in its place, all processes trace the same program, and JAX's disk cache finds it.
        call.launch_id = threads
        found = call(
            *operands, launch_dims=threads, output_dims=dict(zip(names, shapes, strict=True))
        )
    return [*found[: len(what.results)]]


@functools.cache
def _as_jax_function(kernel: Any, outputs: int) -> Any:
    # Loaded where it first runs, so that it holds no GPU that the search does not use.
    lazily = wp.JaxModulePreloadMode.NONE
    return wp.jax_kernel(kernel, outputs, module_preload_mode=lazily, block_dim=_BLOCK)


def build(problem: Problem, population: Population, builder: str, plans: bool) -> Scores | Plans:
    """Returns the basic scores or the plans of a population, and ignores any constraints."""
    results = [(), (), (), *3 * [(problem.num_operations if plans else 0,)]]
    what = Launch(build_kernel(builder), results, BUILDERS[builder][1], transposes=True)
    found = launch(what, problem, [population.sequence, population.choice])
    return Plans(*found[3:]) if plans else Scores(*found[:3])


def score_reassignments(
    problem: Problem, origin: Population, operation: jax.Array, choice: jax.Array, builder: str
) -> Scores:
    """Returns the scores, [P, C] each, with `operation` given `choice`. For -1 they are invalid."""
    columns = operation.shape[1]
    what = Launch(moves_kernel(builder), 3 * [(columns,)], BUILDERS[builder][1], columns)
    return Scores(*launch(what, problem, [origin.sequence, origin.choice, operation, choice]))


def propose_reassignments(problem: Problem, population: Population, columns: int) -> list[Any]:
    """Returns the fields of `Moves`, then which are valid. N columns are "dls", N K "reassign"."""
    what = Launch(proposal_kernel(), 6 * [(columns,)], state_rows=(OWN, 0, 1))
    return launch(what, problem, [population.sequence, population.choice])
