"""What a search is to do and where, with the solver sized for one island."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils

from jaxsched_instances.bounds import lower_bound
from jaxsched_instances.errors import InputError
from jaxsched_instances.instance import Instance
from jaxsched_instances.remainder import Remainder
from jaxsched_instances.schedule import Schedule
from jaxsched_instances.ticks import MAX_TICKS
from jaxsched_instances.validation import is_whole, whole_number
from jaxsched_kernels import backends
from jaxsched_kernels.cpu.call import usable_cores
from jaxsched_kernels.evaluation import encode
from jaxsched_kernels.extras import with_past
from jaxsched_kernels.memory import check_fits
from jaxsched_kernels.population import joined
from jaxsched_kernels.problem import as_problem, with_extras
from jaxsched_solvers.budget import Budget, Resources
from jaxsched_solvers.solver import Context, Solver

Devices = int | str | Sequence[Any] | None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Task:
    """`solver` is as the user gave it, for all islands together.

    In rescheduling, `shop` and `initial` are only the rest of `remainder`'s shop.
    """

    shop: Instance
    solver: Solver
    budget: Budget
    objectives: tuple[str, ...]
    initial: Sequence[Schedule]
    devices: Sequence[Any]
    backend: backends.Backend
    migration_interval: int
    remainder: Remainder | None = None

    @functools.cached_property
    def bounds(self) -> tuple[int, ...]:
        of_shop = functools.partial(lower_bound, self.shop)
        bounds = map(self.remainder.lower_bound if self.remainder else of_shop, self.objectives)
        return tuple(min(bound, MAX_TICKS) for bound in bounds)

    @property
    def anneals(self) -> bool:
        """Whether the constraints or the objectives are beyond the tabu search."""
        is_plain = {*self.objectives} <= {*self.solver.plain_objectives}
        return bool(self.shop.constraints.delays) or not is_plain

    @property
    def is_shared(self) -> bool:
        """Whether other processes take part."""
        return len({device.process_index for device in self.devices}) > 1

    def context(self) -> Context:
        starts = [encode(self.shop, schedule) for schedule in self.initial]
        given = joined(*starts) if starts else None
        problem = with_extras(as_problem(self.shop)) if self.anneals else as_problem(self.shop)
        # Dates that play no part must not cost the search its quicker kernels.
        extras = problem.extras if self.anneals else None
        if extras and self.remainder:
            extras = with_past(extras, self.remainder)
        problem = dataclasses.replace(problem, extras=extras)
        return Context(problem, self.objectives, self.backend, given)

    def island_solver(self, settled: dict[str, Any] | None = None) -> Solver:
        """One island's share, with all parameters filled in; from `settled` where it has them."""
        solver, islands = self.solver, len(self.devices)
        if islands > 1 and solver.population_size is not None:
            share = max(2, -(-solver.population_size // islands))
            solver = dataclasses.replace(solver, population_size=share)
        solver, resources = solver.with_defaults(**settled or {}), self._resources()
        # A solver that sizes itself makes room for the initial schedules.
        if (initial := len(self.initial)) > solver.fitted(self.shop, resources).population_size:
            solver = solver.with_defaults(population_size=initial)
            if initial > solver.population_size:
                each = " on each device" * (islands > 1)
                raise InputError(
                    f"{initial} initial schedules need a population_size of as many{each}"
                )
        solver = solver.fitted(self.shop, resources)
        local = self._local()
        memories = islands // len(local) if local[0].platform == "cpu" else islands
        per_individual = solver.bytes_per_gene * self.shop.num_operations
        check_fits(islands * solver.population_size, per_individual, local[0], memories)
        return solver

    def describe(self) -> str:
        one, islands = backends.describe(self._local()[0], self.backend), len(self.devices)
        processes = len({device.process_index for device in self.devices})
        return (
            one
            + f", {islands} islands" * (islands > 1)
            + f" in {processes} processes" * (processes > 1)
        )

    def _local(self) -> list[Any]:
        return [device for device in self.devices if device.process_index == jax.process_index()]

    def _resources(self) -> Resources:
        cores = max(1, usable_cores() // len(self._local()))
        if self.is_shared:
            # Islands must be alike, so the smallest host sets their size.
            cores = int(multihost_utils.process_allgather(np.int32(cores)).min())
        twins_cores = cores if self.backend == "cpu" else None
        return Resources(self.budget.time_limit, twins_cores, self.anneals)


def placement(
    devices: Devices, backend: str, prefers_host: bool
) -> tuple[list[Any], backends.Backend]:
    """The devices that a search runs on, and what `backend` comes down to there."""
    if devices is None:
        device, resolved = backends.home(backend, prefers_host)
        return [device], resolved
    if isinstance(devices, str) or is_whole(devices):
        chosen = _first_devices(devices, backends.home(backend)[0].platform)
    else:
        chosen = _given_devices(devices)
    if backend == "cpu" and chosen[0].platform != "cpu":
        raise InputError(f'backend="cpu" cannot run on a {chosen[0].platform} device')
    return chosen, backends.on_device(backend, chosen[0])


def _first_devices(count: object, platform: str) -> list[Any]:
    """That many of each process's."""
    owners: dict[int, list[Any]] = {}
    for device in jax.devices(platform):
        owners.setdefault(device.process_index, []).append(device)
    most = min(map(len, owners.values()))
    if count != "all" and whole_number('devices, unless "all",', count, 1) > most:
        hint = "; JAX_NUM_CPU_DEVICES makes more" * (platform == "cpu")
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
