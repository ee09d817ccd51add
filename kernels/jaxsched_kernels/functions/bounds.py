"""The lower bound, for a shop on the host or within `jit`. Only the second needs JAX."""

import functools
from typing import Any, overload

import numpy as np

from jaxsched_instances import bounds
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.objectives import DATED_OBJECTIVES, SCORES
from jaxsched_instances.model.ticks import MAX_TICKS
from jaxsched_instances.validation import one_of
from jaxsched_kernels.model.arrays import JaxArray, map_arrays
from jaxsched_kernels.model.problem import Problem, Shop, as_problem, refuse_demands
from jaxsched_kernels.model.stacks import relaxed_shop
from jaxsched_kernels.model.tabulating import dated_costs


@overload
def lower_bound(shop: Instance, objective: str = ...) -> int: ...
@overload
def lower_bound(shop: Problem, objective: str = ...) -> JaxArray: ...


def lower_bound(shop: Shop, objective: str = "makespan") -> int | JaxArray:
    """Computes a value that no schedule of `shop` can beat.

    For the makespan, it is the largest of the longest job, of what each machine and each set of
    machines must do, and of a weighted mean of the machines' loads. Bisection then raises it for as
    long as edge finding refutes it. The objectives on dates get what each job costs alone, and what
    the worst bottleneck adds. Shifts, waits and assemblies count; setups and downtime only add to
    the true optimum. The effort has a fixed limit, of some tens of milliseconds.

    Args:
        shop: An `Instance`; or within `jit` a `Problem`, whose shifts do not count. The program
            then calls back to the host for each shop, so keep this out of its loops.
        objective: The name of an objective; or "violation", for the hard limits.

    Returns:
        The bound, in the objective's ticks: an int, or for a `Problem` an int32 array.

    Raises:
        InputError: If the objective is unknown.

    Example:
        >>> import jaxsched as js
        >>> js.lower_bound(js.load("ft06"))
        55
    """
    if isinstance(shop, Instance) and objective in (*DATED_OBJECTIVES,):
        return dated_costs(objective, shop).least or 0
    if isinstance(shop, Instance):
        return bounds.lower_bound(shop, objective)
    import jax

    on_host = functools.partial(_bound_of, objective=one_of("objective", objective, SCORES))
    result = jax.ShapeDtypeStruct((), np.int32)
    refuse_demands(as_problem(shop), "a bound inside jit")
    bound: JaxArray = jax.pure_callback(on_host, result, as_problem(shop), vmap_method="sequential")
    return bound


def _bound_of(problem: Problem, objective: str) -> Any:
    shop = relaxed_shop(map_arrays(np.asarray, problem))
    return np.int32(min(bounds.lower_bound(shop, objective), MAX_TICKS))
