"""When the workers that a schedule names serve."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray

from jaxsched_instances.model.constraints import calendar_of, presence_of
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.staffing import NOBODY, attended_work

WORKER_SEPARATOR = "; "


class Duty(NamedTuple):
    """A worker's turn at an operation, in ticks. It may span a pause of the machine."""

    operation: int
    worker: int
    start: int
    end: int


def duties_in(shop: Instance, schedule: Any) -> Iterator[Duty]:
    """Yields each operation's duties in turn. Its next worker begins with the next tick of work."""
    given = shop.constraints
    columns = schedule.machine, schedule.start, schedule.end, attended_work(shop), schedule.workers
    rows = zip(*(column.tolist() for column in columns), strict=True)
    for operation, (machine, start, end, attended, workers) in enumerate(rows):
        calendar = calendar_of(given, machine)
        done = calendar.working_time(start)
        needed = min(done + attended, calendar.working_time(end))
        for worker in workers:
            if worker != NOBODY and done < needed:
                start = calendar.start_of(done)
                leaves = presence_of(given, worker).closes_after(start)
                done = min(needed, calendar.working_time(leaves))
                yield Duty(operation, worker, start, calendar.end_of(done))


def worker_texts(shop: Instance, workers: NDArray[Any]) -> list[str]:
    """Returns each operation's workers as a table holds them."""
    names = shop.constraints.worker_names
    return [
        WORKER_SEPARATOR.join(names[worker] for worker in row if worker != NOBODY)
        for row in workers.tolist()
    ]


class Bookings(NamedTuple):
    """What operations that have started still hold: lists of (worker or tool, start, end)."""

    workers: Sequence[tuple[int, int, int]] = ()
    tools: Sequence[tuple[int, int, int]] = ()


NO_BOOKINGS = Bookings()
