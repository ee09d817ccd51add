"""A shop's calendars, waits and assemblies as arrays. `graph.working_time` reads the calendars.

Two devices keep all this out of the machines' side of every kernel. A machine's clock counts its
own working time, in which it has no pauses. And a number that stands for no machine has a copy for
each job, which nobody else queues for.
"""

import bisect
import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.assemblies import in_order
from jaxsched_instances.bounds import shortest_durations, tails
from jaxsched_instances.calendars import ALWAYS, Calendar
from jaxsched_instances.constraints import NO_DUE_DATE
from jaxsched_instances.instance import Instance
from jaxsched_instances.ticks import INVALID, MAX_TICKS
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.pytrees import STATIC, register

# The two axes of time, and a third row in the table of stretches.
ELAPSED, WORKING, LENGTH = range(3)
# The columns of `cycle`. The first three have an entry for each axis.
REPEATS_FROM, PER_PERIOD, BUCKET_BITS, LONGEST = range(0, 8, 2)
CYCLE_WORDS = 8
BUCKETS_PER_STRETCH = 4


@register
@dataclasses.dataclass(frozen=True)
class WorkshopTables:
    """The tables of one shop, int32. C counts its calendars, and S their listed stretches of work.

    Attributes:
        calendar: [M]. Each machine's. Number 0 has no pause.
        stretches: [C, 3, S]. When each closes, on either axis of time, and its length.
        cycle: [C, 8]. How the stretches repeat; see `Calendar`.
        bucket: [C, 2, 4 S]. For the high bits of a time, the first stretch that may hold it.
        wait: [N + 1]. The elapsed time after each operation.
        unbroken: [N + 1]. 1 if it cannot pause.
        needs: [J, D]. The last operations of the jobs that each waits for, and then N.
        feeds: [J, E]. The first operations of the jobs that wait for it, and then N.
        order: [N]. The operations, each after all that it waits for.
        label: [M]. The shop's own number for each machine, or for a copy.
        most_work: []. The largest sum of durations whose schedules fit into int32.
        working_release: [J]. The release dates in the working time of the usual calendar.
        working_due: [J]. The same for when each job must end, for its own sake or an assembly's.
        tail: [J]. The least work in the assemblies that follow.
        probes: How many halvings lead from a bucket to the stretch.
        has_calendars: Whether any machine pauses.
        has_unbroken: Whether any operation must not.
        is_one_clock: Whether all that there is here is one calendar for every machine.
        has_fixed_arcs: Whether the function of that name says so.
        has_releases: Whether any job has a release date.
    """

    calendar: Array
    stretches: Array
    cycle: Array
    bucket: Array
    wait: Array
    unbroken: Array
    needs: Array
    feeds: Array
    order: Array
    label: Array
    most_work: Array
    working_release: Array
    working_due: Array
    tail: Array
    probes: int = dataclasses.field(metadata=STATIC)
    has_calendars: bool = dataclasses.field(metadata=STATIC)
    has_unbroken: bool = dataclasses.field(metadata=STATIC)
    is_one_clock: bool = dataclasses.field(metadata=STATIC)
    has_fixed_arcs: bool = dataclasses.field(metadata=STATIC)
    has_releases: bool = dataclasses.field(metadata=STATIC)

    @property
    def has_needs(self) -> bool:
        """Whether any job waits for another."""
        return bool(self.needs.shape[-1] > 1)


def is_one_clock(shop: Instance) -> bool:
    """Says whether the shop needs no `WorkshopTables`, in the working time of one calendar."""
    given = shop.constraints
    is_chains = given.waits is None and given.needs is None and given.unlimited is None
    return is_chains and has_fixed_arcs(shop)


def has_fixed_arcs(shop: Instance) -> bool:
    """Says whether the makespan is a longest path, in a working time that all machines share."""
    given = shop.constraints
    if not given.has_calendars:
        return given.downtime is None
    calendars = {*map(given.calendar_of, range(shop.num_machines))}
    in_elapsed_time = given.downtime, given.waits, given.uninterruptible
    return len(calendars) == 1 and all(one is None for one in in_elapsed_time)


def with_copies(shop: Instance) -> tuple[NDArray[Any], NDArray[Any]]:
    """Returns `shop.machines` with each job's own copies, and the label of every machine."""
    count = shop.num_machines
    if shop.constraints.unlimited is None:
        return shop.machines, np.arange(count)
    machines = shop.machines.astype(np.int64)
    operations, _ = places = np.nonzero(shop.constraints.is_unlimited(machines))
    job = np.repeat(np.arange(shop.num_jobs), shop.job_lengths)[operations]
    copies, number = np.unique(job * count + machines[places], return_inverse=True)
    machines[places] = count + number
    return machines, np.concatenate([np.arange(count), copies % count])


def build_workshop_tables(
    shops: Sequence[Instance], labels: Sequence[NDArray[Any]]
) -> list[WorkshopTables]:
    """Returns each shop's tables on the host, all padded to one shape."""
    own = [
        [*map(shop.constraints.calendar_of, one.tolist())]
        for shop, one in zip(shops, labels, strict=True)
    ]
    distinct = [[*dict.fromkeys([ALWAYS, *calendars])] for calendars in own]
    count = max(map(len, distinct))
    # Rounded, so that one more holiday seldom needs another program.
    size = 1 << max(len(one.closes) for calendars in distinct for one in calendars).bit_length()
    listings = [
        [_listing(one, size) for one in calendars + (count - len(calendars)) * [ALWAYS]]
        for calendars in distinct
    ]
    given = [shop.constraints for shop in shops]
    needs = [np.zeros((0, 2), int) if one.needs is None else one.needs for one in given]
    widths = [1 + max(np.bincount(one[:, side]).max(initial=0) for one in needs) for side in (0, 1)]
    static: dict[str, Any] = {
        "probes": max(row[3] for listing in listings for row in listing),
        "has_calendars": count > 1,
        "has_unbroken": count > 1 and any(one.uninterruptible is not None for one in given),
        "is_one_clock": all(map(is_one_clock, shops)),
        "has_fixed_arcs": all(map(has_fixed_arcs, shops)),
        "has_releases": any(one.release_dates is not None for one in given),
    }
    built = []
    for at, shop in enumerate(shops):
        stretches, cycle, bucket, _ = zip(*listings[at], strict=True)
        turn = np.argsort(in_order(shop.num_jobs, needs[at].tolist()))
        arrays = {
            "calendar": [*map(distinct[at].index, own[at])],
            "stretches": stretches,
            "cycle": cycle,
            "bucket": bucket,
            "label": labels[at],
            "most_work": _most_work(shop),
            **_by_operation(shop),
            **_arcs(shop, needs[at], turn, widths),
            **_for_rules(shop, needs[at], turn),
        }
        tables: dict[str, Any] = {name: np.array(array, np.int32) for name, array in arrays.items()}
        built.append(WorkshopTables(**static | tables))
    return built


def _listing(calendar: Calendar, size: int) -> tuple[Any, Any, Any, int]:
    """Returns one calendar's rows of `stretches`, `cycle` and `bucket`, and its `probes`."""
    count = len(calendar.closes)
    stretches = np.full((3, size), INVALID)
    lengths = np.subtract(calendar.closes, calendar.opens)
    stretches[:, :count] = calendar.closes, calendar.worked, lengths
    buckets = BUCKETS_PER_STRETCH * size
    bits, firsts = [], []
    for ends in stretches[:LENGTH, :count]:
        bits.append((int(ends[:-1].max(initial=0)) // buckets).bit_length())
        firsts.append(np.searchsorted(ends[:-1], np.arange(buckets) << bits[-1], side="right"))
    cycle = [*calendar.repeats_from, *calendar.per_period, *bits, calendar.longest, 0]
    return stretches, cycle, firsts, int(np.diff(firsts, append=count - 1).max()).bit_length()


def _by_operation(shop: Instance) -> dict[str, Any]:
    given = {"wait": shop.constraints.waits, "unbroken": shop.constraints.uninterruptible}
    zeros = np.zeros(shop.num_operations)
    return {name: np.pad(zeros if one is None else one, (0, 1)) for name, one in given.items()}


def _arcs(
    shop: Instance, needs: NDArray[Any], turn: NDArray[Any], widths: list[int]
) -> dict[str, Any]:
    firsts = shop.first_operations
    lasts = firsts + shop.job_lengths - 1
    arrays: dict[str, Any] = {}
    for side, (name, ends) in enumerate((("needs", lasts), ("feeds", firsts))):
        pairs = needs[np.argsort(needs[:, side], kind="stable")]
        own = pairs[:, side]
        arrays[name] = np.full((shop.num_jobs, widths[side]), shop.num_operations)
        arrays[name][own, np.arange(len(own)) - np.searchsorted(own, own)] = ends[
            pairs[:, 1 - side]
        ]
    return arrays | {"order": np.argsort(turn.repeat(shop.job_lengths), kind="stable")}


def _most_work(shop: Instance) -> int:
    def horizon(work: int) -> int:
        return shop.constraints.horizon(work, shop.num_operations)

    return bisect.bisect(range(MAX_TICKS), MAX_TICKS, key=horizon) - 1


def _for_rules(shop: Instance, needs: NDArray[Any], turn: NDArray[Any]) -> dict[str, Any]:
    """Returns what dispatching rules go by."""
    given = shop.constraints
    calendars = [*map(given.calendar_of, range(shop.num_machines))]
    worked = max(dict.fromkeys(calendars), key=calendars.count).working_time
    release, due = (
        shop.num_jobs * [usual]
        if dates is None
        else [usual if date == usual else worked(date) for date in dates.tolist()]
        for dates, usual in ((given.release_dates, 0), (given.due_dates, NO_DUE_DATE))
    )
    work = shortest_durations(shop)
    whole = np.add.reduceat(work, shop.first_operations).tolist()
    for job, needed in needs[np.argsort(-turn[needs[:, 0]])].tolist():
        if due[job] != NO_DUE_DATE:
            due[needed] = min(due[needed], due[job] - whole[job])
    tail = tails(shop, work)[shop.job_lengths.cumsum() - 1]
    return {"working_release": release, "working_due": due, "tail": tail}
