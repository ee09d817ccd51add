"""Checks backends against the definition, and times them."""

import functools
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsched_kernels.execution import platforms
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_kernels.execution.backends import run_on
from jaxsched_kernels.model.population import Population
from jaxsched_kernels.model.problem import Problem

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
    """

    kernel: Callable[..., Any]
    settings: dict[str, Any]
    problem: Problem
    rows: int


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
    checked = jax.device_put(
        (problem, population[:_CHECKED_ROWS]), platforms.host_device() or device
    )
    expected = jax.device_get(kernel(*checked, backend="xla"))

    def try_backend(backend: Backend) -> Trial:
        arguments = jax.device_put((problem, population), device)
        runs_on = platforms.device_for(backend, device)

        def call() -> Any:
            found = run_on(runs_on, kernel, backend, *arguments)
            return found if runs_on == device else jax.device_put(found, device)

        found = jax.tree.map(lambda field: np.asarray(field[:_CHECKED_ROWS]), call())
        if not jax.tree.all(jax.tree.map(np.array_equal, found, expected)):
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
