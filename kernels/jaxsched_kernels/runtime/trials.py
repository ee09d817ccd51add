"""Chooses the fastest backend beside an accelerator, by trials whose times are remembered.

A trial checks a backend against the definition and times it, on a small sample of the work.
"""

import contextlib
import functools
import hashlib
import logging
import math
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsched_instances.benchmarks.generators import random_shop
from jaxsched_instances.cache import cache_folder
from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.io.output import write_atomically
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem, features_of, host_problem
from jaxsched_kernels.runtime import platforms
from jaxsched_kernels.runtime.backends import run_on
from jaxsched_kernels.runtime.native import cache
from jaxsched_kernels.runtime.resources import Backend, has_warp, usable_cores

_CHECKED_ROWS = 16
# A backend is timed this often, unless that takes longer than the seconds.
_MOST_TURNS = 5
_ENOUGH_SECONDS = 0.5


class Workload(NamedTuple):
    """A call of `kernel(problem, population, backend=..., **settings)`.

    Attributes:
        kernel: A jitted function, whose results have a row for each individual.
        settings: Its static arguments, such as the builder.
        problem: The shop.
        rows: The individuals on one device.
        is_by_row: Whether a row's results depend on that row alone.
        has_slow_definition: Whether that takes so long that the twin checks the others, and a
            choice falls on it only if all others fail.
    """

    kernel: Callable[..., Any]
    settings: dict[str, Any]
    problem: Problem
    rows: int
    is_by_row: bool = True
    has_slow_definition: bool = False


class Trial(NamedTuple):
    """How long a backend took; or infinity, and what was wrong with it."""

    backend: Backend
    seconds: float
    fault: str | None = None


def run_trials(workload: Workload, device: Any, backends: Sequence[Backend]) -> list[Trial]:
    """Tries each backend on a random population that lies on `device`, where results go too."""
    # The caller may be tracing, or have a mesh set. A new thread knows of neither.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(_run_trials, workload, device, backends).result()


def _run_trials(workload: Workload, device: Any, backends: Sequence[Backend]) -> list[Trial]:
    problem = jax.device_get(workload.problem)
    population = _random_rows(problem, workload.rows)
    kernel = functools.partial(workload.kernel, **workload.settings)
    rows = slice(_CHECKED_ROWS if workload.is_by_row else None)
    checked = jax.device_put((problem, population[rows]), platforms.host_device() or device)
    trusts_twin = workload.has_slow_definition and "cpu" in platforms.backends_beside(device)
    expected = jax.device_get(kernel(*checked, backend="cpu" if trusts_twin else "xla"))

    def try_backend(backend: Backend) -> Trial:
        arguments = jax.device_put((problem, population), device)
        runs_on = platforms.device_for(backend, device)

        def call() -> Any:
            found = run_on(runs_on, kernel, backend, *arguments)
            return found if runs_on == device else jax.device_put(found, device)

        found = jax.tree.map(lambda field: np.asarray(field[rows]), call())
        if not jax.tree.all(jax.tree.map(_agree, found, expected)):
            return Trial(backend, math.inf, "its results differ from the definition's")
        return Trial(backend, least_seconds(call))

    trials = []
    with jax.default_device(device):
        for backend in backends:
            try:
                trials.append(try_backend(backend))
            except Exception as error:  # Drivers and compilers fail in many ways.
                cause = str(error).strip().partition("\n")[0]
                trials.append(Trial(backend, math.inf, f"{type(error).__name__}: {cause:.200}"))
    return trials


def _agree(found: Any, expected: Any) -> bool:
    """A GPU may round a quotient the other way."""
    if found.dtype.kind == "f" and found.shape == expected.shape:
        return np.allclose(found, expected, rtol=1e-6, atol=0)
    return np.array_equal(found, expected)


def least_seconds(call: Callable[[], Any]) -> float:
    """Returns the time of the quickest of a few calls, as noise only ever adds to one."""
    turns: list[float] = []
    while len(turns) < _MOST_TURNS and sum(turns) < _ENOUGH_SECONDS:
        began = time.perf_counter()
        jax.block_until_ready(call())
        turns.append(time.perf_counter() - began)
    return min(turns)


def _random_rows(problem: Problem, count: int) -> Population:
    """Draws chromosomes, and spoils two of those that are checked."""
    random = np.random.default_rng(0)
    sequence: Any = random.permuted(np.tile(problem.job, (count, 1)), axis=1)
    choice: Any = random.integers(0, problem.num_options, sequence.shape, np.int32)
    sequence[1:2, -1] = problem.num_jobs
    choice[2:3, -1] = -1
    return Population(sequence, choice)


# With this many operations to place, every backend has reached its full rate.
_MOST_PLACED = 2**24
_MOST_PLACED_IN_NEIGHBORS = 2**26
# The work on a neighbourhood grows as the square of this, and the definition must do it too.
_MOST_OPERATIONS_WITH_NEIGHBORS = 400


def _rows_to_try(workload: Workload) -> int:
    """Returns the nearest power of four to its rows, so that few sizes are ever tried."""
    own = workload.problem.num_operations
    rows = min(workload.rows, _MOST_PLACED // own)
    if "neighborhood" in workload.settings:
        rows = min(workload.rows * own**2, _MOST_PLACED_IN_NEIGHBORS) // _operations(workload) ** 2
    power: int = 4 ** round(math.log(max(4, rows), 4))
    return power


def sample_workload(workload: Workload) -> Workload:
    """Returns what to try. It has the same shop, unless that is being traced or is too large."""
    problem = workload.problem
    is_traced = any(isinstance(table, jax.core.Tracer) for table in jax.tree.leaves(problem))
    if is_traced or _operations(workload) < problem.num_operations:
        problem = _random_problem(problem, _operations(workload))
    return workload._replace(problem=problem, rows=_rows_to_try(workload))


def _operations(workload: Workload) -> int:
    own = workload.problem.num_operations
    return min(own, _MOST_OPERATIONS_WITH_NEIGHBORS) if "neighborhood" in workload.settings else own


def _random_problem(like: Problem, operations: int) -> Problem:
    """Returns a shop without constraints, with as many machines, options and steps in a job."""
    jobs = -(-like.num_jobs * operations // like.num_operations)
    shop = random_shop(jobs, like.num_machines, steps=operations // jobs, options=like.max_options)
    return host_problem(shop)


_log = logging.getLogger("jaxsched.compilation")
_measuring = threading.Lock()
_LAST_RESORT_SECONDS = 1e9
_known: dict[tuple[Any, ...], Trial] = {}


def fastest_backend(
    workload: Workload,
    device: Any,
    may_use_host: bool,
    is_shared: bool = False,
    host_worth: float = 1,
) -> Backend:
    """Returns the backend that does this work soonest, and right.

    Args:
        workload: What is to be done.
        device: The accelerator that holds the population.
        may_use_host: Whether the CPU twins take part, with the copies there and back.
        is_shared: Whether all processes make this call, and so must get one answer.
        host_worth: How much more the same work is worth on the host.

    Raises:
        InputError: If every candidate fails.
    """
    candidates = _candidates(workload, device, may_use_host)
    if candidates == ["xla"] and not is_shared:
        return "xla"
    found: dict[Backend, Trial] = {}
    if workload.has_slow_definition:
        candidates.remove("xla")
        found["xla"] = Trial("xla", _LAST_RESORT_SECONDS)
    found |= {trial.backend: trial for trial in _trials(workload, device, candidates)}
    # In one order for all processes, whichever extras each has.
    names: list[Backend] = ["warp", "xla", "cpu"]
    seconds = np.array([found[name].seconds if name in found else math.inf for name in names])
    seconds[names.index("cpu")] /= host_worth
    if is_shared:
        from jax.experimental import multihost_utils

        seconds = multihost_utils.process_allgather(seconds.astype(np.float32)).max(axis=0)
    if np.isinf(seconds).all():
        faults = "; ".join(
            f"{trial.backend}: {trial.fault}" for trial in found.values() if trial.fault
        )
        raise InputError(
            f"no backend works on {device.device_kind} ({faults or 'in another process'}); "
            "see what `jaxsched doctor` says"
        )
    return names[seconds.argmin()]


def _candidates(workload: Workload, device: Any, may_use_host: bool) -> list[Backend]:
    return [name for name in platforms.backends_beside(device) if name != "cpu" or may_use_host]


def _trials(workload: Workload, device: Any, candidates: Sequence[Backend]) -> list[Trial]:
    """Returns each candidate's trial: from this process, from the cache, or else a new one."""
    case = device.device_kind, *_kind_of(workload)
    with _measuring:
        for name in candidates:
            if (case, name) not in _known and (seconds := _read(case, name)):
                _known[case, name] = Trial(name, seconds)
        if untried := [name for name in candidates if (case, name) not in _known]:
            _log.info("Timing the backends on %s, once", device.device_kind)
            for trial in run_trials(sample_workload(workload), device, untried):
                _known[case, trial.backend] = trial
                _keep(case, trial, device)
    return [_known[case, name] for name in candidates]


def _kind_of(workload: Workload) -> tuple[Any, ...]:
    """What a time is remembered by. Shops within a factor of two in each size count as alike."""
    kernel, settings, problem, *_ = workload
    rows = _rows_to_try(workload)
    sizes = problem.num_jobs, problem.num_machines, problem.num_operations, problem.max_options
    constraints = problem.constraints is not None, features_of(problem).delays
    return (
        kernel.__name__,
        *sorted(settings.items()),
        rows,
        *map(int.bit_length, sizes),
        constraints,
    )


def _keep(case: tuple[Any, ...], trial: Trial, device: Any) -> None:
    """A fault may pass, as when the card was full. So the next process tries again."""
    if trial.fault:
        note = f'the backend "{trial.backend}" is not used on {device.device_kind}: {trial.fault}'
        warnings.warn(note, InputWarning, stacklevel=2)
    elif file := _file_of(case, trial.backend):
        with contextlib.suppress(InputError):
            write_atomically(file, repr(trial.seconds).encode())


def _read(case: tuple[Any, ...], backend: Backend) -> float | None:
    with contextlib.suppress(OSError, ValueError):
        if (file := _file_of(case, backend)) and 0 < (
            seconds := float(file.read_text())
        ) < math.inf:
            return seconds
    return None


def _file_of(case: tuple[Any, ...], backend: Backend) -> Path | None:
    name = hashlib.sha256(repr((case, backend, _installation())).encode()).hexdigest()[:24]
    folder = cache_folder("timings")
    return folder and folder / name


@functools.cache
def _installation() -> tuple[Any, ...]:
    """With other sources, libraries or cores, the backends are checked and timed again."""
    warp = version("warp-lang") if has_warp() else None
    return cache.digest(), version("jaxlib"), warp, usable_cores()
