"""What this process may use: backends, cores and memory, in a container or a cluster's job too."""

import contextlib
import functools
import importlib.util
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, Literal, get_args

from jaxsched_instances.errors import InputError
from jaxsched_instances.validation import one_of

Backend = Literal["auto", "xla", "cpu", "gpu", "warp"]
BACKENDS: tuple[Backend, ...] = get_args(Backend)


def check_backend(backend: object) -> Backend:
    """Returns the name, and raises `InputError` if it is unknown or its extra is missing."""
    name = BACKENDS[BACKENDS.index(one_of("backend", backend, BACKENDS))]
    if name == "warp" and not has_warp():
        raise InputError(
            'the backend "warp" needs NVIDIA Warp: run `pip install ".[warp]"` in the clone of '
            "jaxsched, or `pip install warp-lang`"
        )
    return name


@functools.cache
def has_warp() -> bool:
    """Returns whether Warp is installed, without importing it."""
    return importlib.util.find_spec("warp") is not None


def may_have_gpu() -> bool:
    """Returns whether JAX and Warp are both set up for an NVIDIA GPU, without importing either."""
    platforms = os.environ.get("JAX_PLATFORMS") or "cuda"
    plugins = (importlib.util.find_spec(f"jax_cuda{release}_plugin") for release in (13, 12))
    return ("cuda" in platforms or "gpu" in platforms) and any(plugins) and has_warp()


_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """Returns how many cores may run this process, or fewer if its CPU quota says so."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return min(cores, cpu_quota() or cores)


@functools.cache
def cpu_quota() -> int | None:
    """Returns the tightest quota, in cores and rounded up, as `docker --cpus` sets one."""
    quotas = []
    for folder in _control_groups("cpu"):
        stated = _numbers(folder, "cpu.max") or _numbers(
            folder, "cpu.cfs_quota_us", "cpu.cfs_period_us"
        )
        if len(stated) == 2:
            quotas.append(math.ceil(stated[0] / stated[1]))
    return min(quotas, default=None)


@functools.cache
def usable_memory() -> int:
    """Returns the machine's bytes, or the tightest limit on this process's."""
    if not hasattr(os, "sysconf"):
        import psutil

        return int(psutil.virtual_memory().total)
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for folder in _control_groups("memory"):
        limits += _numbers(folder, "memory.max") + _numbers(folder, "memory.limit_in_bytes")
    return min(limits)


def _control_groups(controller: str) -> Iterator[Path]:
    """Yields the folders of this process's Linux control groups, and of all above them.

    Version 2 has one tree, and version 1 has one for each controller. A container may see only the
    top of its own, so some folders do not exist.
    """
    try:
        lines = _OWN_GROUPS.read_text(errors="replace").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, own = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            tree = _GROUPS / controller if controllers else _GROUPS
            group = PurePosixPath(own.lstrip("/"))
            yield from (tree / path for path in (group, *group.parents))


def _numbers(folder: Path, *files: str) -> list[int]:
    """Returns the numbers in these files; or none if one is absent, or says "max" or -1."""
    with contextlib.suppress(OSError, ValueError):
        numbers = [int(word) for file in files for word in (folder / file).read_text().split()]
        if min(numbers) > 0:
            return numbers
    return []


def check_fits(
    population_size: int,
    per_individual: int,
    device: Any,
    devices: int = 1,
    fixed: int = 0,
    rows: str = "individuals",
) -> None:
    """Raises `InputError` with the size that would fit.

    Args:
        population_size: The individuals on all devices together.
        per_individual: The bytes that each needs.
        device: One of the devices.
        devices: How many share the population, each with memory of its own.
        fixed: The bytes that each device needs whatever the population.
        rows: What the message calls them.
    """
    available = devices * (capacity(device) or 0)
    needed = population_size * per_individual + devices * fixed
    if available and needed > available:
        fitting = max(0, available - devices * fixed) // per_individual
        raise InputError(
            f"{population_size:,} {rows} need about {needed / 1e9:,.1f} GB of memory, and "
            f"there are {available / 1e9:,.1f} GB; at most {fitting:,} would fit"
        )


def capacity(device: Any) -> int | None:
    """In bytes, if it is known."""
    if device.platform == "cpu":
        return usable_memory()
    limit: int | None = (device.memory_stats() or {}).get("bytes_limit")
    return limit
