"""Turns nested lists of jobs and steps into the padded tables of an `Instance`."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.errors import InputError, OperationError
from jaxsched_instances.model.ticks import MAX_DECIMALS, MAX_TICKS, Time, decimal_places, to_ticks
from jaxsched_instances.validation import is_whole

NO_MACHINE = -1
MAX_MACHINES = 1_000_000

Step = Mapping[int, float | Decimal] | tuple[int, float | Decimal]
Options = list[tuple[int, Time]]


def tabulate(
    jobs: Iterable[Iterable[Step]], numbered_from: int
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32], int]:
    """Returns job lengths [J], machines [N, K], ticks [N, K] and the decimals of a tick."""
    parsed = [
        _parse_job(job, steps, numbered_from)
        for job, steps in enumerate(_listed(jobs, "jobs must be a list of jobs"))
    ]
    if not parsed:
        raise InputError("a shop needs at least one job")
    operations = [options for steps in parsed for options in steps]
    decimals = max(decimal_places(time) for options in operations for _, time in options)
    counts = np.array([len(options) for options in operations])
    eligible = np.arange(counts.max()) < counts[:, None]
    machines = np.full(eligible.shape, NO_MACHINE, np.int32)
    machines[eligible] = [machine for options in operations for machine, _ in options]
    durations = np.zeros(eligible.shape, np.int32)
    # A duration past int32 is clipped to just past the limit, where the instance reports it.
    durations[eligible] = [
        min(to_ticks(time, decimals), MAX_TICKS + 1)
        for options in operations
        for _, time in options
    ]
    return np.array([len(steps) for steps in parsed], np.int32), machines, durations, decimals


def _listed(values: Any, wanted: str) -> list[Any]:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{wanted}, not {type(values).__name__}")
    return list(values)


def _parse_job(job: int, steps: Iterable[Step], numbered_from: int) -> list[Options]:
    parsed = []
    label = f"job {job + numbered_from}"
    for step, options in enumerate(_listed(steps, f"{label} must be a list of steps")):
        try:
            parsed.append(_parse_step(options))
        except InputError as error:
            raise OperationError(job, step, str(error), numbered_from) from None
    if not parsed:
        raise InputError(f"{label} has no operations")
    return parsed


def _parse_step(step: object) -> Options:
    pairs: Iterable[Any]
    if isinstance(step, Mapping):
        pairs = step.items()
    elif isinstance(step, tuple | list | np.ndarray) and len(step) == 2:
        pairs = [step]
    else:
        raise InputError(f"expected {{machine: duration}} or (machine, duration), not {step!r}")
    options = sorted((_parse_machine(machine), parse_number(time)) for machine, time in pairs)
    if not options:
        raise InputError("no machine can run this operation")
    return options


def _parse_machine(machine: object) -> int:
    if not is_whole(machine) or not 0 <= machine < MAX_MACHINES:
        raise InputError(
            f"machine {machine!r} is out of range: machines are whole numbers from 0 to "
            f"{MAX_MACHINES - 1:,}"
        )
    return int(machine)


def parse_number(given: object, noun: str = "duration", signed: bool = False) -> Time:
    """Exact; but one past the int32 range is clipped to just past it."""
    time: Time
    if is_whole(given):
        time = int(given)
    elif isinstance(given, float | np.floating | Decimal) and Decimal(str(given)).is_finite():
        # The shortest text of a float is what its author typed: 0.1, not 0.1000000000000000055.
        time = Decimal(str(given))
    else:
        raise InputError(f"the {noun} {given!r} is not a number")
    if time < 0 and not signed:
        raise InputError(f"the {noun} {given} is negative")
    if decimal_places(time) > MAX_DECIMALS:
        raise InputError(
            f"the {noun} {given} has more than {MAX_DECIMALS} decimal places; round it"
        )
    return max(-MAX_TICKS - 1, min(time, MAX_TICKS + 1))
