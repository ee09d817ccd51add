"""An instance as a pytree of arrays, which is what kernels take."""

from __future__ import annotations

import dataclasses
import weakref
from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched_instances.errors import InputError
from jaxsched_instances.instance import Instance
from jaxsched_instances.steps import NO_MACHINE
from jaxsched_kernels.extras import Extras, extras_of, neutral_extras


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Problem:
    """The tables of a shop. All data is traced, so shops of one shape share compiled code.

    Attributes:
        first_operation: int32 [J + 1] where each job's operations begin, then N.
        job: int32 [N] the job of each operation.
        num_options: int32 [N] how many machines each operation may use.
        machine: int32 [N, K] those machines in ascending order, then 0.
        duration: int32 [N, K] the ticks on each, then 0.
        num_machines: M.
        max_gaps: a power of two above the most operations that one machine could get.
        extras: dates, setups and downtime. None is resolved when tracing, and costs nothing.
    """

    first_operation: jax.Array
    job: jax.Array
    num_options: jax.Array
    machine: jax.Array
    duration: jax.Array
    num_machines: int = dataclasses.field(metadata={"static": True})
    max_gaps: int = dataclasses.field(metadata={"static": True})
    extras: Extras | None = None

    @property
    def delays(self) -> Extras | None:
        """The extras, if they can hold an operation up."""
        return self.extras if self.extras is not None and self.extras.delays else None

    @property
    def num_jobs(self) -> int:
        return self.first_operation.shape[-1] - 1

    @property
    def num_operations(self) -> int:
        return self.job.shape[-1]

    @property
    def max_options(self) -> int:
        return self.machine.shape[-1]

    @property
    def eligible(self) -> jax.Array:
        """bool [N, K]: which entries of `machine` and `duration` are real."""
        return jnp.arange(self.max_options)[None, :] < self.num_options[:, None]


Shop = Instance | Problem

_problems: weakref.WeakKeyDictionary[Instance, Problem] = weakref.WeakKeyDictionary()


def as_problem(shop: Shop) -> Problem:
    """The tables of one shop. An instance is copied to the device once."""
    if isinstance(shop, Problem):
        if shop.job.ndim != 1:
            raise InputError("this is a stack of shops: call the function through jax.vmap")
        return shop
    if not isinstance(shop, Instance):
        raise InputError(f"the shop must be an Instance, not {type(shop).__name__}")
    if (problem := _problems.get(shop)) is None:
        with jax.ensure_compile_time_eval():
            problem = _problems[shop] = jax.device_put(_problems_of([shop])[0])
    return problem


def with_extras(problem: Problem) -> Problem:
    """The same shop, ready to score every objective."""
    if problem.extras is not None:
        return problem
    sizes = problem.num_jobs, problem.num_machines, problem.num_operations
    return dataclasses.replace(problem, extras=jax.tree.map(jnp.asarray, neutral_extras(*sizes)))


def stack(shops: Iterable[Instance]) -> Problem:
    """Shops with equal numbers of jobs, machines and operations, as a pytree to `vmap` over."""
    shops = list(shops)
    if not shops or not all(isinstance(shop, Instance) for shop in shops):
        raise InputError("stack needs one or more Instances")
    sizes = [(shop.num_jobs, shop.num_machines, shop.num_operations) for shop in shops]
    for index, size in enumerate(sizes):
        if size != sizes[0]:
            raise InputError(
                f"shop {index} has (jobs, machines, operations) = {size}, and shop 0 has "
                f"{sizes[0]}; only shops of one size can be stacked"
            )
    problems = _problems_of(shops)
    stacked: Problem = jax.tree.map(lambda *tables: jnp.asarray(np.stack(tables)), *problems)
    return stacked


def _problems_of(shops: list[Instance]) -> list[Problem]:
    """On the host, and padded to one shape."""
    width = max(shop.machines.shape[1] for shop in shops)
    problems = [_tables(shop, width) for shop in shops]
    max_gaps = max(problem.max_gaps for problem in problems)
    extras = extras_of(shops) if any(shop.constraints for shop in shops) else len(shops) * [None]
    return [
        dataclasses.replace(problem, max_gaps=max_gaps, extras=own)
        for problem, own in zip(problems, extras, strict=True)
    ]


def _tables(shop: Instance, width: int) -> Problem:
    eligible = shop.machines != NO_MACHINE
    padding = (0, 0), (0, width - shop.machines.shape[1])
    tables: dict[str, Any] = {
        "first_operation": np.concatenate([[0], shop.job_lengths.cumsum()]),
        "job": np.repeat(np.arange(shop.num_jobs), shop.job_lengths),
        "num_options": eligible.sum(axis=1),
        "machine": np.pad(shop.machines * eligible, padding),
        "duration": np.pad(shop.durations, padding),
    }
    busiest = int(np.bincount(shop.machines[eligible]).max())
    tables = {name: table.astype(np.int32) for name, table in tables.items()}
    return Problem(
        **tables,
        num_machines=shop.num_machines,
        # Rounded, so that similar shops have one shape.
        max_gaps=max(16, 1 << busiest.bit_length()),
    )


def _flatten(shop: Instance) -> tuple[list[Any], Any]:
    return jax.tree.flatten(as_problem(shop))


# An Instance may be an argument of a user's own jit, vmap or scan. It arrives as its Problem.
jax.tree_util.register_pytree_node(Instance, _flatten, jax.tree.unflatten)
