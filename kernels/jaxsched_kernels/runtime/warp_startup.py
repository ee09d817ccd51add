"""Starts Warp, and asks it about a GPU. Importing this imports Warp."""

import atexit
import functools
import os
import shutil
import sys
import tempfile
from typing import Any

from jaxsched_instances.cache import cache_folder
from jaxsched_instances.errors import InputError

_is_ours = "warp" not in sys.modules
import warp as wp  # noqa: E402

# Warp greets on standard output. A program that uses it too keeps its own setting.
if _is_ours:
    wp.config.log_level = wp.LOG_ERROR

# The shared memory that the system takes for each block.
_RESERVED = 1024


@functools.cache
def start() -> None:
    """Starts Warp with a cache that it can write to, unless the user has chosen one."""
    if wp.config.kernel_cache_dir is None and "WARP_CACHE_PATH" not in os.environ:
        folder = str(cache_folder("warp") or "")
        if not (folder and os.access(folder, os.W_OK)):
            folder = tempfile.mkdtemp(prefix="jaxsched-warp-")
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
        wp.config.kernel_cache_dir = folder
    try:
        wp.init()
    except OSError as error:
        raise InputError(f"Warp cannot start: {error}; check WARP_CACHE_PATH") from None


def obstacle_on(device: Any) -> str | None:
    """Returns why Warp cannot use this GPU of JAX's, or None if it can."""
    start()
    needed, driver = wp.get_cuda_toolkit_version(), wp.get_cuda_driver_version()
    if needed is None:
        return "this build of Warp has no CUDA"
    if driver is None:
        return "Warp has found no NVIDIA driver"
    if driver[0] < needed[0]:
        return f"Warp needs a driver for CUDA {needed[0]}, and this one is for CUDA {driver[0]}"
    if device.local_hardware_id >= wp.get_cuda_device_count():
        return "Warp has not found that card"
    own = wp.get_cuda_device(device.local_hardware_id).arch
    oldest = min(wp.get_cuda_supported_archs())
    return f"Warp needs sm_{oldest} or newer, and the card is sm_{own}" if own < oldest else None


def resident_blocks(device: Any, shared_bytes: int, most_on_each: int) -> int:
    """Returns how many blocks with so much shared memory a GPU's multiprocessors hold at once."""
    start()
    card = wp.device_from_jax(device)
    fitting = (card.max_shared_memory_per_block + _RESERVED) // (shared_bytes + _RESERVED)
    return int(card.sm_count * min(fitting, most_on_each))
