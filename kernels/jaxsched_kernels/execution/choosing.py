"""Chooses the fastest backend beside an accelerator, by trials whose times are remembered."""

import contextlib
import functools
import hashlib
import logging
import math
import threading
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from jaxsched_instances.cache import cache_folder
from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.io.output import write_atomically
from jaxsched_kernels.execution import platforms, trials
from jaxsched_kernels.execution.backend_names import Backend, has_warp
from jaxsched_kernels.execution.limits import usable_cores
from jaxsched_kernels.execution.stand_ins import rows_to_try, stand_in
from jaxsched_kernels.execution.trials import Trial, Workload
from jaxsched_kernels.model.problem import features_of
from jaxsched_kernels.runtime.native import cache

_log = logging.getLogger("jaxsched.compilation")
_measuring = threading.Lock()
_known: dict[tuple[Any, ...], Trial] = {}


def fastest_backend(
    workload: Workload, device: Any, may_use_host: bool, is_shared: bool = False
) -> Backend:
    """Returns the backend that does this work soonest, and right.

    Args:
        workload: What is to be done.
        device: The accelerator that holds the population.
        may_use_host: Whether the CPU twins take part, with the copies there and back.
        is_shared: Whether all processes make this call, and so must get one answer.

    Raises:
        InputError: If every candidate fails.
    """
    candidates = _candidates(workload, device, may_use_host)
    if candidates == ["xla"] and not is_shared:
        return "xla"
    found = {trial.backend: trial for trial in _trials(workload, device, candidates)}
    # In one order for all processes, whichever extras each has.
    names: list[Backend] = ["warp", "xla", "cpu"]
    seconds = np.array([found[name].seconds if name in found else math.inf for name in names])
    if is_shared:
        from jax.experimental import multihost_utils

        seconds = multihost_utils.process_allgather(seconds.astype(np.float32)).max(axis=0)
    if np.isinf(seconds).all():
        faults = "; ".join(f"{one.backend}: {one.fault}" for one in found.values() if one.fault)
        raise InputError(
            f"no backend works on {device.device_kind} ({faults or 'in another process'}); "
            "see what `jaxsched doctor` says"
        )
    return names[seconds.argmin()]


def _candidates(workload: Workload, device: Any, may_use_host: bool) -> list[Backend]:
    can_run = {"cpu": may_use_host, "warp": workload.problem.constraints is None, "xla": True}
    return [name for name in platforms.backends_beside(device) if can_run[name]]


def _trials(workload: Workload, device: Any, candidates: Sequence[Backend]) -> list[Trial]:
    """Returns each candidate's trial: from this process, from the cache, or else a new one."""
    case = device.device_kind, *_kind_of(workload)
    with _measuring:
        for name in candidates:
            if (case, name) not in _known and (seconds := _read(case, name)):
                _known[case, name] = Trial(name, seconds)
        if untried := [name for name in candidates if (case, name) not in _known]:
            _log.info("Timing the backends on %s, once", device.device_kind)
            for trial in trials.run_trials(stand_in(workload), device, untried):
                _known[case, trial.backend] = trial
                _keep(case, trial, device)
    return [_known[case, name] for name in candidates]


def _kind_of(workload: Workload) -> tuple[Any, ...]:
    """What a time is remembered by. Shops within a factor of two in each size count as alike."""
    kernel, settings, problem, _ = workload
    rows = rows_to_try(workload)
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
