"""Refuses a search that cannot fit, before the operating system ends it without a word."""

import os
from typing import Any

from jaxsched_instances.errors import InputError


def check_fits(population_size: int, per_individual: int, device: Any) -> None:
    """Raises `InputError` with the size that would fit. `per_individual` is in bytes."""
    available = _capacity(device)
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
