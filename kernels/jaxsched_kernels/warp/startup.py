"""Starts Warp, and loads a kernel, while a program is traced.

Left alone, Warp does both inside XLA's callback. XLA may be capturing a CUDA graph then, and an
error there is printed on standard output and reaches the user without its cause.
"""

import atexit
import functools
import os
import shutil
import tempfile
import threading
from typing import Any

import jax
import warp as wp

from jaxsched_instances.cache import cache_folder
from jaxsched_instances.errors import InputError
from jaxsched_kernels.runtime import platforms

_loading = threading.Lock()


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
        return "it has found no NVIDIA driver"
    if driver[0] < needed[0]:
        return f"it needs a driver for CUDA {needed[0]}, and this one is for CUDA {driver[0]}"
    if device.local_hardware_id >= wp.get_cuda_device_count():
        return "it has not found that card"
    own, oldest = wp.get_cuda_device(device.local_hardware_id).arch, wp.get_cuda_supported_archs()[0]
    return f"it needs sm_{oldest} or newer, and the card is sm_{own}" if own < oldest else None


def load_where_used(kernel: Any, block: int) -> None:
    """Loads a kernel on the default device, or under a mesh on all of its kind. So it holds no other."""
    start()
    default = platforms.default_device()
    is_sharded = not jax.sharding.get_abstract_mesh().empty
    with _loading:
        for device in jax.local_devices(backend=default.platform) if is_sharded else [default]:
            if device.platform == "gpu":
                platforms.device_for("warp", device)
            wp.force_load(wp.device_from_jax(device), [kernel.module], block)
