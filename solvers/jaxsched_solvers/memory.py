"""Refuses a search that cannot fit, before the operating system ends it without a word."""

import os
from typing import Any

from jaxsched_instances.errors import InputError

# Parents and children, each with two int32 strings, and as much again while breeding.
_BYTES_PER_GENE = 24


def check_fits(population_size: int, num_operations: int, device: Any) -> None:
    """Raises `InputError` with the size that would fit in the device's memory."""
    available = _capacity(device)
    per_individual = _BYTES_PER_GENE * num_operations
    if available is not None and population_size * per_individual > available:
        raise InputError(
            f"{population_size:,} individuals need about "
            f"{population_size * per_individual / 1e9:,.0f} GB of memory, and the device has "
            f"{available / 1e9:,.0f} GB; at most {available // per_individual:,} would fit"
        )


def _capacity(device: Any) -> int | None:
    if device.platform != "cpu":
        limit: int | None = (device.memory_stats() or {}).get("bytes_limit")
        return limit
    if hasattr(os, "sysconf"):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return None
