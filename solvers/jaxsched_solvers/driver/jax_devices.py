"""Which of JAX's devices a search runs on."""

import dataclasses
from typing import Any

import jax
import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.validation import is_whole, whole_number
from jaxsched_kernels.functions.building import build_population
from jaxsched_kernels.functions.tabu import walks_to_try
from jaxsched_kernels.model.problem import features_of, host_problem
from jaxsched_kernels.model.tabu import walker_bytes
from jaxsched_kernels.runtime import platforms
from jaxsched_kernels.runtime.resources import Backend
from jaxsched_kernels.runtime.trials import Workload, fastest_backend
from jaxsched_solvers.base.solver import Resources, Solver
from jaxsched_solvers.driver.placement import Devices

# In a timed search a GPU waits while the host breeds, and more walks gain less than longer ones do.
_WORTH_OF_A_STEP_ON_A_CORE = 4
# How many the registers of a multiprocessor have room for, on every card.
_WALKERS, _WALKERS_WITH_LAGS = 16, 12


def choose_devices(
    devices: Devices,
    backend: Backend,
    solver: Solver,
    shop: Instance,
    runs: int,
    resources: Resources,
    prefers_host: bool,
) -> tuple[list[Any], Backend]:
    """Returns the devices that a search runs on, and what `backend` comes down to there."""
    device = platforms.device_for(backend, platforms.default_device())
    if devices is None:
        host = platforms.host_device() if backend == "auto" and prefers_host else None
        chosen = [host or device]
    elif isinstance(devices, str) or is_whole(devices):
        chosen = _first_devices(devices, device.platform)
    else:
        chosen = _given_devices(devices)
    own = next(each for each in chosen if each.process_index == jax.process_index())
    if platforms.device_for(backend, own) != own:
        raise InputError(f'backend="{backend}" cannot run on a {own.platform} device')
    if backend not in ("auto", "gpu"):
        return chosen, backend
    if not platforms.is_accelerator(own):
        return chosen, platforms.backends_on(own)[0]

    problem = host_problem(shop)
    if not shop.constraints.delays:
        # Due dates change little about the work.
        problem = dataclasses.replace(problem, constraints=None)
    resident = resident_walkers(shop, own) if "warp" in platforms.backends_on(own) else None
    on_card = resources._replace(backend="warp", has_accelerator=True, resident_walkers=resident)
    worth = 1
    if resident and (walkers := solver.tabu_walkers(shop, on_card)):
        workload = walks_to_try(problem, walkers)
        worth = 1 if resources.seconds is None else _WORTH_OF_A_STEP_ON_A_CORE
    else:
        # Most of a generation is its evaluation.
        rows = runs * solver.resolve_defaults(shop).population_size // len(chosen)
        settings = {"builder": solver.builder, "plans": False}
        workload = Workload(build_population, settings, problem, rows)
    is_shared = any(other.process_index != own.process_index for other in chosen)
    fastest = fastest_backend(
        workload, own, backend == "auto" and devices is None, is_shared, worth
    )
    return [platforms.host_device()] if fastest == "cpu" else chosen, fastest


def resident_walkers(shop: Instance, device: Any) -> int | None:
    """Returns how many tabu walks a GPU makes at one time in Warp; None if not one fits."""
    from jaxsched_kernels.runtime.warp_startup import resident_blocks
    from jaxsched_kernels.warp.memory import size_class

    problem = host_problem(shop)
    shared_bytes = size_class(walker_bytes(problem))
    most = _WALKERS_WITH_LAGS if any(features_of(problem).in_working_time()) else _WALKERS
    return resident_blocks(device, shared_bytes, most) if shared_bytes else None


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
