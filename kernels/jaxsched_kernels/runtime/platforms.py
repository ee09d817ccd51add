"""Which of JAX's devices there are, and which backends can run on them."""

import functools
import warnings
from typing import Any

import jax

from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_kernels.runtime.native.support import can_use_twins
from jaxsched_kernels.runtime.resources import Backend, has_warp


def default_device() -> Any:
    """Returns where JAX puts new arrays, which `jax.default_device` may have changed."""
    named = jax.default_device.value
    return named if isinstance(named, jax.Device) else jax.local_devices(backend=named)[0]


def host_device() -> Any | None:
    """Returns a CPU device, unless `JAX_PLATFORMS` has left the CPU out."""
    if not is_accelerator(device := default_device()):
        return device
    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:
        return None


def is_accelerator(device: Any) -> bool:
    return bool(device.platform != "cpu")


def backends_on(device: Any) -> list[Backend]:
    """Returns the backends that can run on this device."""
    found: list[Backend] = (
        ["cpu", "xla"] if not is_accelerator(device) and can_use_twins() else ["xla"]
    )
    if device.platform == "tpu" or not has_warp():
        return found
    if obstacle := warp_obstacle(device):
        _note_once(f'the backend "warp" is not used on {device.device_kind}, as {obstacle}')
        return found
    return [*found, "warp"]


def warp_obstacle(device: Any) -> str | None:
    """Returns why Warp, which must be installed, cannot use a GPU that JAX can; or else None."""
    if device.platform != "gpu":
        return None
    from jaxsched_kernels.runtime.warp_startup import obstacle_on

    return obstacle_on(device)


@functools.cache
def _note_once(note: str) -> None:
    warnings.warn(note, InputWarning, stacklevel=3)


def backends_beside(device: Any) -> list[Backend]:
    """Returns those of this device, and the host's twins too."""
    host = host_device()
    has_twins = host is not None and "cpu" in backends_on(host)
    return [*dict.fromkeys(["cpu", *backends_on(device)])] if has_twins else backends_on(device)


def device_for(backend: Backend, device: Any) -> Any:
    """Returns where `backend` runs what is now on `device`, or raises `InputError`."""
    if backend == "cpu" and is_accelerator(device) and (device := host_device()) is None:
        raise InputError('the backend "cpu" needs JAX\'s CPU platform; add cpu to JAX_PLATFORMS')
    if backend == "warp" and device.platform == "tpu":
        raise InputError('the backend "warp" runs on NVIDIA GPUs and on CPUs; on a TPU, use "xla"')
    if backend == "warp" and (obstacle := warp_obstacle(device)):
        raise InputError(f'the backend "warp" cannot run on {device.device_kind}, as {obstacle}')
    if backend == "gpu" and not is_accelerator(device):
        device = next(filter(is_accelerator, jax.local_devices()), None)
        if device is None:
            raise InputError(
                'the backend "gpu" needs an accelerator, and JAX has found none; install one of '
                "the extras cuda13, cuda12 and tpu, and see what `jaxsched doctor` says"
            )
    return device
