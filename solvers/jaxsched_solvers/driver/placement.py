"""Where a search runs: on NumPy arrays where that is possible, and otherwise on JAX's devices."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxsched_instances.model.instance import Instance
from jaxsched_kernels.runtime.native.support import is_numba_disabled
from jaxsched_kernels.runtime.resources import Backend, check_backend
from jaxsched_solvers.base.host_solver import is_host_loop
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.driver.interrupt import import_whole

Devices = int | str | Sequence[Any] | None


class Host(NamedTuple):
    """Stands in for a device of JAX's, in a search that does without JAX."""

    platform: str = "cpu"
    process_index: int = 0


HOST = Host()


def place_search(
    solver: Solver,
    shop: Instance,
    devices: Devices,
    backend: str,
    runs: int = 1,
    needs_jax: bool = False,
) -> tuple[list[Any], Backend]:
    """Returns the devices that a search runs on, and what `backend` comes down to there.

    `runs` is how many runs could share a program.
    """
    name = check_backend(backend)
    uses_twins = name in ("auto", "cpu") and not is_numba_disabled()
    if is_host_loop(solver) and uses_twins and devices is None and not needs_jax:
        return [HOST], "cpu"
    choose_devices = import_whole("jaxsched_solvers.driver.jax_devices").choose_devices
    placed: tuple[list[Any], Backend] = choose_devices(devices, name, solver, shop, runs)
    return placed
