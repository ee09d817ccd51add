"""An instance as a pytree of arrays, which is what kernels take."""

from __future__ import annotations

import dataclasses
import functools
import warnings
import weakref
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np

from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.steps import NO_MACHINE
from jaxsched_instances.model.ticks import INVALID
from jaxsched_kernels.model.arrays import Array, is_numpy, map_arrays, namespace
from jaxsched_kernels.model.features import Features
from jaxsched_kernels.model.population import put
from jaxsched_kernels.model.pytrees import STATIC, register, when_jax_is_imported
from jaxsched_kernels.model.tables import Tables, build_tables, neutral_tables, with_copies

T = TypeVar("T")


def _also_as_extras(cls: type[T]) -> type[T]:
    """Lets the constructor take `constraints` as `extras`, which the first release called them."""
    construct = cls.__init__

    @functools.wraps(construct)
    def accept_extras(self: T, *fields: Any, **named: Any) -> None:
        if "extras" in named:
            named["constraints"] = named.pop("extras")
        construct(self, *fields, **named)

    cls.__init__ = accept_extras  # type: ignore[method-assign, assignment]
    return cls


@register
@_also_as_extras
@dataclasses.dataclass(frozen=True)
class Problem:
    """A shop as a pytree of arrays: what an `Instance` becomes inside `jit`, `vmap` or `scan`.

    Pass it on wherever a shop is expected. All its data is traced, so shops of one shape share
    compiled code. Its sizes are public, and its arrays are not.

    Attributes:
        num_machines: M, the number of machines; and one more for each job and `unlimited` one that
            it may use.
    """

    first_operation: Array  # int32 [J + 1]: where each job's operations begin, then N
    job: Array  # int32 [N]: the job of each operation
    num_options: Array  # int32 [N]: how many machines each operation may use
    machine: Array  # int32 [N, K]: those machines in the shop's order, then 0
    duration: Array  # int32 [N, K]: the ticks on each, then 0
    num_machines: int = dataclasses.field(metadata=STATIC)
    # A power of two above the most operations that one machine could get.
    max_gaps: int = dataclasses.field(metadata=STATIC)
    # None is resolved while tracing, so a shop without constraints pays nothing for them.
    constraints: Tables | None = None

    @property
    def delays(self) -> Tables | None:
        """Kept from the first release: `constraints`, if they can delay an operation."""
        return self.constraints if features_of(self).delays else None

    @property
    def extras(self) -> Tables | None:
        """Kept from the first release: `constraints`."""
        return self.constraints

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update(fields)
        if not isinstance(self.constraints, Tables | None):
            vars(self)["constraints"] = self.constraints.upgraded(self)

    @property
    def num_jobs(self) -> int:
        """J, the number of jobs."""
        return int(self.first_operation.shape[-1]) - 1

    @property
    def num_operations(self) -> int:
        """N, the number of operations."""
        return int(self.job.shape[-1])

    @property
    def max_options(self) -> int:
        """K, the most machines that one operation may use."""
        return int(self.machine.shape[-1])

    @property
    def eligible(self) -> Array:
        """bool [N, K]. Which of each operation's K options are real."""
        options = namespace(self.num_options).arange(self.max_options)
        return options[None, :] < self.num_options[:, None]


Shop = Instance | Problem

_problems: weakref.WeakKeyDictionary[Instance, Problem] = weakref.WeakKeyDictionary()


def as_problem(shop: Shop) -> Problem:
    """Returns one shop as a `Problem`. An instance is copied to the device only once."""
    if isinstance(shop, Problem):
        if shop.job.ndim != 1:
            raise InputError("this is a stack of shops: call the function through jax.vmap")
        return shop
    if not isinstance(shop, Instance):
        raise InputError(f"the shop must be an Instance, not {type(shop).__name__}")
    if (problem := _problems.get(shop)) is None:
        import jax

        with jax.ensure_compile_time_eval():
            problem = _problems[shop] = jax.device_put(host_problem(shop))
    return problem


def host_problem(shop: Instance) -> Problem:
    """Returns the shop as a `Problem` of NumPy arrays."""
    return _build_problems([shop])[0]


def once_on_host(compute: Callable[[Problem], T]) -> Callable[[Problem], T]:
    """Keeps what is computed from a shop of NumPy arrays. XLA lifts it out of loops itself."""

    @functools.wraps(compute)
    def remember(problem: Problem) -> T:
        if not is_numpy(problem.duration):
            return compute(problem)
        if compute.__name__ not in vars(problem):
            vars(problem)[compute.__name__] = compute(problem)
        kept: T = vars(problem)[compute.__name__]
        return kept

    return remember


def suits_plain_builders(problem: Problem, plans: bool) -> bool:
    """Returns whether kernels that know no constraints can build its plans, or else its scores."""
    return problem.constraints is None or (plans and not features_of(problem).delays)


def features_of(problem: Problem) -> Features:
    """Returns which kinds of constraint this shop has."""
    return Features() if problem.constraints is None else problem.constraints.features


def tables_of(problem: Problem) -> Tables:
    """Returns the tables of a shop that must have them."""
    assert problem.constraints is not None
    return problem.constraints


def machine_labels(problem: Problem, machine: Array) -> Array:
    """Returns the shop's own numbers for these machines, of which some may be copies."""
    if not features_of(problem).unlimited:
        return machine
    return namespace(machine).asarray(tables_of(problem).label)[machine]


@once_on_host
def in_working_time(problem: Problem) -> Problem:
    """Returns a shop with fixed arcs for kernels that read no calendar. Makespans keep order."""
    if not (features := features_of(problem)).calendars:
        return problem
    assert not features.varying_arcs
    tables = tables_of(problem)
    tables = dataclasses.replace(
        tables,
        release=tables.working_release,
        lag_before=put(tables.lag_before, problem.first_operation[:-1], tables.working_release),
        features=features.in_working_time(),
    )
    return dataclasses.replace(problem, constraints=tables)


@once_on_host
def with_tables(problem: Problem) -> Problem:
    """Returns the same shop, with neutral tables if it has none, to score every objective."""
    if problem.constraints is not None:
        return problem
    sizes = problem.num_jobs, problem.num_machines, problem.num_operations
    tables = map_arrays(namespace(problem.job).asarray, neutral_tables(*sizes))
    return dataclasses.replace(problem, constraints=tables)


def stack(shops: Iterable[Instance]) -> Problem:
    """Stacks shops of one size, to `vmap` over. Their other shapes are padded.

    Args:
        shops: Instances with equal numbers of jobs, machines and operations.

    Returns:
        A `Problem` whose arrays have a first axis with an entry for each shop.

    Raises:
        InputError: If there is no shop, or their sizes differ.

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
        if size != sizes[0]:
            raise InputError(
                f"shop {index} has (jobs, machines, operations) = {size}, and shop 0 has "
                f"{sizes[0]}; only shops of one size can be stacked"
            )
    import jax.numpy as jnp

    return map_arrays(
        lambda *tables: jnp.asarray(np.stack(tables)), *_build_problems(_in_common_ticks(shops))
    )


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


def _build_problems(shops: list[Instance]) -> list[Problem]:
    """Returns each shop's arrays on the host, all padded to one shape."""
    width = max(shop.machines.shape[1] for shop in shops)
    machines, labels = zip(*map(with_copies, shops), strict=True)
    count = max(map(len, labels))
    problems = [_build_problem(*pair, width, count) for pair in zip(shops, machines, strict=True)]
    max_gaps = max(problem.max_gaps for problem in problems)
    constraints = (
        build_tables(shops, [np.pad(label, (0, count - len(label))) for label in labels])
        if any(shop.constraints for shop in shops)
        else len(shops) * [None]
    )
    return [
        dataclasses.replace(problem, max_gaps=max_gaps, constraints=own)
        for problem, own in zip(problems, constraints, strict=True)
    ]


def _build_problem(shop: Instance, machines: Array, width: int, num_machines: int) -> Problem:
    eligible = shop.machines != NO_MACHINE
    padding = (0, 0), (0, width - shop.machines.shape[1])
    tables: dict[str, Any] = {
        "first_operation": np.concatenate([[0], shop.job_lengths.cumsum()]),
        "job": np.repeat(np.arange(shop.num_jobs), shop.job_lengths),
        "num_options": eligible.sum(axis=1),
        "machine": np.pad(machines * eligible, padding),
        "duration": np.pad(shop.durations, padding),
    }
    busiest = int(np.bincount(machines[eligible]).max())
    tables = {name: table.astype(np.int32) for name, table in tables.items()}
    return Problem(
        **tables,
        num_machines=num_machines,
        # Rounded, so that similar shops have one shape.
        max_gaps=max(16, 1 << busiest.bit_length()),
    )


def _register_instance() -> None:
    """An Instance may be an argument of a user's own jit, vmap or scan. It arrives as a Problem."""
    import jax

    jax.tree_util.register_pytree_node(
        Instance, lambda shop: jax.tree.flatten(as_problem(shop)), jax.tree.unflatten
    )


when_jax_is_imported(_register_instance)
