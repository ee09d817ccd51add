"""Several shops as one `Problem`, and a `Problem` as a shop again."""

import dataclasses
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.model.constraints import Constraints, distinct_setups, general_kinds
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.kinds import BY_JOB, BY_OPERATION, KINDS
from jaxsched_instances.model.names import listed
from jaxsched_instances.model.steps import NO_MACHINE
from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.arrays import map_arrays
from jaxsched_kernels.model.problem import Problem, build_problems


def stack(shops: Iterable[Instance], pad: bool = False) -> Problem:
    """Stacks shops, to `vmap` over, so that one compiled program serves them all.

    Args:
        shops: Instances. Without `pad`, their numbers of jobs, machines and operations are equal.
        pad: Whether to give the smaller ones further jobs, which take no time on machines of their
            own, and change no score. Their own jobs, operations and machines keep their numbers.
            `Problem.pad` and `Problem.unpad` convert their chromosomes.

    Returns:
        A `Problem` whose arrays have a first axis with an entry for each shop.

    Raises:
        InputError: If there is no shop, or their sizes differ without `pad`.

    Warns:
        InputWarning: If their ticks differ. All then count in the finest, so that scores compare.

    Example:
        >>> import jax, jaxsched as js
        >>> shops = js.stack([js.load("ta01"), js.load("ta02")])
        >>> population = js.random_population(jax.random.key(0), js.load("ta01"), 4)
        >>> jax.vmap(lambda shop: js.evaluate(shop, population).makespan)(shops).shape
        (2, 4)
    """
    shops = list(shops)
    if not shops or not all(isinstance(shop, Instance) for shop in shops):
        raise InputError("stack needs one or more Instances")
    sizes = [(shop.num_jobs, shop.num_machines, shop.num_operations) for shop in shops]
    for index, size in enumerate(sizes):
        if size != sizes[0] and not pad:
            raise InputError(
                f"shop {index} has (jobs, machines, operations) = {size}, and shop 0 has "
                f"{sizes[0]}; stack shops of different sizes with pad=True"
            )
    for index, shop in enumerate(shops):
        if kinds := general_kinds(shop.constraints):
            raise InputError(f"shop {index} has {listed(kinds)}, which a stack cannot hold")
    import jax.numpy as jnp

    shops = _in_common_ticks(shops)
    problems = build_problems(shops) if len({*sizes}) == 1 else _padded_problems(shops)
    return map_arrays(lambda *tables: jnp.asarray(np.stack(tables)), *problems)


def _in_common_ticks(shops: list[Instance]) -> list[Instance]:
    """Gives all shops the finest ticks that one has, of time and of weight."""
    units = {(shop.decimals, shop.constraints.weight_decimals) for shop in shops}
    if len(units) == 1:
        return shops
    decimals, weight_decimals = map(max, zip(*units, strict=True))
    warnings.warn(
        f"these shops count in different ticks; in the stack, a time of 1 is {10**decimals} ticks "
        f"and a weight of 1 is {10**weight_decimals} for all of them",
        InputWarning,
        stacklevel=3,
    )

    def refine(shop: Instance) -> Instance:
        shop = shop.with_decimals(decimals)
        given = shop.constraints
        if given.weight_decimals < weight_decimals:
            weights = np.ones(shop.num_jobs) if given.weights is None else given.weights
            scaled = weights.astype(np.int64) * 10 ** (weight_decimals - given.weight_decimals)
            if scaled.max() > INVALID:
                raise InputError("the weights of these shops differ too much to share one int32")
            given = dataclasses.replace(given, weights=scaled, weight_decimals=weight_decimals)
        return dataclasses.replace(shop, constraints=given)

    return [*map(refine, shops)]


def _padded_problems(shops: list[Instance]) -> list[Problem]:
    """Every added job needs an operation, and added operations need a job."""
    jobs = max(shop.num_jobs for shop in shops)
    operations = max(shop.num_operations + jobs - shop.num_jobs for shop in shops)
    if any(shop.num_jobs == jobs and shop.num_operations < operations for shop in shops):
        jobs, operations = jobs + 1, operations + 1
    machines = max(shop.num_machines + jobs - shop.num_jobs for shop in shops)
    problems = build_problems([_padded(shop, jobs, machines, operations) for shop in shops], shops)
    return [
        dataclasses.replace(problem, real_operations=np.int32(shop.num_operations))
        for problem, shop in zip(problems, shops, strict=True)
    ]


def _padded(shop: Instance, jobs: int, machines: int, operations: int) -> Instance:
    """Added jobs share no machine: with setups, two steps of no length may stand a tick apart."""
    more_jobs, more = jobs - shop.num_jobs, operations - shop.num_operations
    job = np.arange(more) * more_jobs // max(more, 1)
    added = np.full((more, shop.machines.shape[1]), NO_MACHINE, np.int32)
    added[:, 0] = shop.num_machines + job
    given = shop.constraints
    lengths = dict.fromkeys(BY_JOB, more_jobs) | dict.fromkeys(BY_OPERATION, more)
    arrays: dict[str, Any] = {
        name: np.pad(own, (0, count), constant_values=KINDS[name].usual)
        for name, count in lengths.items()
        if (own := getattr(given, name)) is not None
    }
    return Instance(
        np.append(shop.job_lengths, np.bincount(job)).astype(np.int32),
        np.vstack([shop.machines, added]),
        np.vstack([shop.durations, 0 * added]),
        machines,
        decimals=shop.decimals,
        constraints=dataclasses.replace(given, **arrays | _with_free_family(given, machines, more)),
    )


def _with_free_family(given: Constraints, machines: int, operations: int) -> dict[str, Any]:
    """Returns the setups for so many machines, and for further operations that need none."""
    if given.setups is None or given.first_setups is None or given.families is None:
        return {}
    (known, families), free = given.first_setups.shape, int(operations > 0)
    matrices = distinct_setups(given.setups)
    more = machines - known
    matrices = np.pad(matrices, ((0, more * (len(matrices) > 1)), (0, free), (0, free)))
    return {
        "setups": np.broadcast_to(matrices, (machines, *matrices.shape[1:])),
        "first_setups": np.pad(given.first_setups, ((0, more), (0, free))),
        "families": np.pad(given.families, (0, operations), constant_values=families),
        "family_names": (),
    }


def relaxed_shop(problem: Problem) -> Instance:
    """Returns a `Problem` of NumPy arrays as a shop, without its padding, setups and closures."""
    count = problem.num_operations - int(problem.is_padding.sum())
    jobs = int(problem.job[count - 1]) + 1
    machines = problem.machines[:count]
    # Copies come after the shop's own machines, and those of a shop are in ascending order.
    order = np.argsort(np.where(machines == NO_MACHINE, INVALID, machines), axis=1)
    durations = np.take_along_axis(problem.durations[:count], order, 1)
    machines = np.take_along_axis(machines, order, 1)
    shop = Instance(problem.job_lengths[:jobs], machines, durations, problem.num_machines)
    if (tables := problem.constraints) is None:
        return shop
    links = tables.incoming
    is_link = links.owner < problem.num_operations
    arrays: dict[str, Any] = {name: getattr(problem, name)[:jobs] for name in BY_JOB}
    arrays |= {
        "waits": problem.waits[:count],
        "needs": problem.job[np.column_stack([links.owner, links.other])[is_link]],
        "unlimited": np.arange(len(tables.frozen_workload), problem.num_machines),
    }
    present = {name: array for name, array in arrays.items() if array.size}
    return dataclasses.replace(shop, constraints=Constraints(**present))
