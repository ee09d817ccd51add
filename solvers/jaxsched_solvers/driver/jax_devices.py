"""Which of JAX's devices a search runs on."""

from typing import Any

import jax
import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.validation import is_whole, whole_number
from jaxsched_kernels.execution import backends
from jaxsched_kernels.execution.backend_names import Backend
from jaxsched_solvers.driver.placement import Devices


def choose_devices(devices: Devices, backend: str, prefers_host: bool) -> tuple[list[Any], Backend]:
    """Returns the devices that a search runs on, and what `backend` comes down to there."""
    if devices is None:
        device, resolved = backends.resolve_device(backend, prefers_host)
        return [device], resolved
    if isinstance(devices, str) or is_whole(devices):
        chosen = _first_devices(devices, backends.resolve_device(backend)[0].platform)
    else:
        chosen = _given_devices(devices)
    if backend == "cpu" and chosen[0].platform != "cpu":
        raise InputError(f'backend="cpu" cannot run on a {chosen[0].platform} device')
    return chosen, backends.resolve_backend(backend, chosen[0])


def _first_devices(count: object, platform: str) -> list[Any]:
    """That many of each process's."""
    owners: dict[int, list[Any]] = {}
    for device in jax.devices(platform):
        owners.setdefault(device.process_index, []).append(device)
    most = min(map(len, owners.values()))
    if count != "all" and whole_number('devices, unless "all",', count, 1) > most:
        hint = "; JAX_NUM_CPU_DEVICES makes more" if platform == "cpu" else ""
        raise InputError(f"devices is {count}, but JAX has {most} {platform} device(s) here{hint}")
    end = count if is_whole(count) else None
    return [device for _, own in sorted(owners.items()) for device in own[:end]]


def _given_devices(devices: Any) -> list[Any]:
    chosen = [*np.ravel(np.array(getattr(devices, "devices", devices), object))]
    if not chosen or not all(isinstance(device, jax.Device) for device in chosen):
        raise InputError('devices must be a number, "all", or a list from jax.devices()')
    if len({*chosen}) < len(chosen) or len({device.platform for device in chosen}) > 1:
        raise InputError("devices must be different ones, and of one platform")
    owners = {device.process_index for device in chosen}
    if owners not in ({jax.process_index()}, {*range(jax.process_count())}):
        raise InputError("devices must be this process's own, or include some of every process")
    return chosen
