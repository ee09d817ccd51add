"""Checks what `solve` is given as `initial`."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxsched.checker import check
from jaxsched_instances.errors import InputError
from jaxsched_instances.instance import Instance
from jaxsched_instances.schedule import Schedule
from jaxsched_kernels.goals.base import Goal, needs_jax
from jaxsched_kernels.model.genes import narrowed
from jaxsched_kernels.model.population import Population

Initial = Schedule | Sequence[Schedule] | Population


def check_initial(
    shop: Instance, initial: Initial | None, goals: Sequence[Goal]
) -> list[Schedule] | Population:
    """Returns valid chromosomes, or feasible schedules: for one goal of the table, the best."""
    if initial is None:
        return []
    if isinstance(initial, Population):
        return _check_population(shop, initial)
    schedules: list[Any] = list(initial) if isinstance(initial, list | tuple) else [initial]
    for number, schedule in enumerate(schedules, start=1):
        if not isinstance(schedule, Schedule):
            raise InputError(
                "initial takes a Schedule, a list of those or a Population, not "
                + type(schedule).__name__
            )
        which = "the initial schedule" if len(schedules) == 1 else f"initial schedule {number}"
        if violations := check(shop, dataclasses.replace(schedule, actual_until=None)):
            raise InputError(f"{which} is not feasible: {violations[0]}")
    schedules = [dataclasses.replace(schedule, shop=shop) for schedule in schedules]
    if len(goals) == 1 and not needs_jax(goals):
        return sorted(schedules, key=lambda schedule: goals[0].value_of(schedule, None))[:1]
    return schedules


def _check_population(shop: Instance, given: Population) -> Population:
    """Returns it as NumPy's arrays, int32 [P, N] each."""
    fields: Any = (np.atleast_2d(np.asarray(field)) for field in (given.sequence, given.choice))
    population: Any = narrowed("initial", Population(*fields))
    sequence, choice = population.sequence, population.choice
    shape = len(sequence), shop.num_operations
    if not len(sequence) or any(
        (one.dtype, one.shape) != (np.int32, shape) for one in (sequence, choice)
    ):
        raise InputError(
            f"the initial population must be two arrays of integers, [individuals, {shape[1]}], "
            f"not {sequence.dtype} {list(sequence.shape)} and {choice.dtype} {list(choice.shape)}"
        )
    jobs = np.repeat(np.arange(shop.num_jobs), shop.job_lengths)
    options = (shop.machines >= 0).sum(axis=1)
    faults = {
        "its sequence must hold each job once for each of its operations": np.sort(sequence)
        != jobs,
        "a choice must be an index into the operation's machines": (choice < 0)
        | (choice >= options),
    }
    for rule, is_broken in faults.items():
        if is_broken.any():
            row = is_broken.any(axis=1).argmax()
            raise InputError(f"row {row} of the initial population is no chromosome: {rule}")
    return Population(sequence, choice)
