"""Refuses a population that cannot fit, before the operating system ends it without a word."""

from typing import Any

from jaxsched_instances.errors import InputError
from jaxsched_kernels.execution.limits import usable_memory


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
