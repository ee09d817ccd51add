"""Where a search runs: on NumPy arrays where that is possible, and otherwise on JAX's devices."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxsched_instances.model.instance import Instance
from jaxsched_kernels.model.problem import host_problem
from jaxsched_kernels.model.tabu import MOST_SHARED_BYTES, walker_bytes
from jaxsched_kernels.runtime.native.support import lacks_twins
from jaxsched_kernels.runtime.resources import Backend, check_backend, may_have_gpu
from jaxsched_solvers.base.host_solver import is_host_loop
from jaxsched_solvers.base.solver import UNKNOWN_RESOURCES, Resources, Solver
from jaxsched_solvers.driver.interrupt import import_whole

Devices = int | str | Sequence[Any] | None


class Host(NamedTuple):
    """Stands in for a device of JAX's, in a search that does without JAX."""

    platform: str = "cpu"
    process_index: int = 0


HOST = Host()
# A GPU takes as long for a step of one walker as a core does for about half as many.
_FEWEST_WALKERS_ON_A_CARD = 64


def place_search(
    solver: Solver,
    shop: Instance,
    devices: Devices,
    backend: str,
    runs: int = 1,
    needs_jax: bool = False,
    resources: Resources = UNKNOWN_RESOURCES,
) -> tuple[list[Any], Backend]:
    """Returns the devices that a search runs on, and what `backend` comes down to there.

    `runs` is how many runs could share a program. `resources` has the time limit and the goals.
    """
    name = check_backend(backend)
    uses_twins = name in ("auto", "cpu") and not lacks_twins()
    is_free = name == "auto" and devices is None
    tries_card = is_free and may_have_gpu() and _fills_a_card(solver, shop, resources)
    if is_host_loop(solver) and uses_twins and devices is None and not (needs_jax or tries_card):
        return [HOST], "cpu"
    choose_devices = import_whole("jaxsched_solvers.driver.jax_devices").choose_devices
    placed: tuple[list[Any], Backend] = choose_devices(
        devices, name, solver, shop, runs, resources, solver.prefers_host and not tries_card
    )
    return placed


def _fills_a_card(solver: Solver, shop: Instance, resources: Resources) -> bool:
    """Says whether it would make enough walks at one time for a GPU to be worth a trial."""
    on_card = resources._replace(
        backend="warp", has_accelerator=True, resident_walkers=_FEWEST_WALKERS_ON_A_CARD
    )
    return (
        solver.tabu_walkers(shop, on_card) >= _FEWEST_WALKERS_ON_A_CARD
        and walker_bytes(host_problem(shop)) <= MOST_SHARED_BYTES
    )
