"""A shop's constraints as arrays: arcs with lags, machines with calendars, and setups.

A release date is the lag before a job's first operation, a wait the lag after an operation, and an
assembly an arc between jobs. A machine that takes any number of operations has a copy for each job,
which nobody else queues for. Operation N is the sentinel: it stands before and after all others,
and takes no time. `xla.timing` says what the tables mean.
"""

import bisect
import collections
import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.bounds.chains import shortest_durations, tails
from jaxsched_instances.model.assemblies import in_order
from jaxsched_instances.model.constraints import (
    calendar_of,
    distinct_setups,
    hard_limits,
    has_calendars,
    has_no_setups,
    horizon_by_work,
    is_unlimited,
    target_dates,
)
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.instance_checks import horizon_of
from jaxsched_instances.model.kinds import NO_DUE_DATE
from jaxsched_instances.model.objectives import SCORES, Term
from jaxsched_instances.model.remainder import Remainder
from jaxsched_instances.model.ticks import MAX_TICKS
from jaxsched_kernels.model.arrays import Array, map_arrays
from jaxsched_kernels.model.calendars import (
    Calendars,
    further_calendars,
    tabulate_calendars,
    tabulate_uptime,
    uptime_stretches,
)
from jaxsched_kernels.model.curves import NO_CURVES, Curves
from jaxsched_kernels.model.features import Features
from jaxsched_kernels.model.pytrees import STATIC, register


@register
@dataclasses.dataclass(frozen=True)
class Links:
    """The L arcs from one job's last operation to another's first, as one of their ends lists them.

    Attributes:
        first: int32 [N + 2]. Where each operation's arcs begin, and then L.
        owner: int32 [L + 1]. The operation that lists each arc, and then N.
        other: int32 [L + 1]. Its other end, and then N.
        lag: int32 [L + 1]. The least time from the end of one to the start of the other.
        most: The most arcs that one operation lists.
    """

    first: Array
    owner: Array
    other: Array
    lag: Array
    most: int = dataclasses.field(metadata=STATIC)


@register
@dataclasses.dataclass(frozen=True)
class Tables:
    """The constraints of one shop, all int32. What it lacks is neutral.

    F counts the setup families, U a machine's stretches of uptime, and O the scores. Lags are
    in elapsed time. Setups and uptime are in each machine's working time.

    Attributes:
        release: [J]. Each job's release date.
        due: [J]. Each job's due date, or `INVALID`.
        deadline: [J]. The same for its deadline.
        weight: [J]. The cost of a tick of each job's tardiness.
        lag_before: [N + 1]. From the end of the job predecessor, or from 0, to each start.
        lag_after: [N + 1]. From each end to the job successor's start, or to the job's completion.
        incoming: The links that each operation waits for.
        outgoing: The links that wait for it.
        order: [N]. The operations, each after all that it waits for.
        calendars: When each machine pauses.
        uninterruptible: [N + 1]. 1 for an operation that cannot pause.
        uptime: [M, U, 3]. For each stretch between downtimes: when it opens, when it closes, and
            the last start of a step of no length. The last never closes, and padding never opens.
        label: [M]. The shop's own number for each machine, or for a copy.
        family: [N + 1]. Each operation's setup family. The sentinel's is F.
        setup: Rows of F + 1 setups, one after the other: to each family. Machines share rows.
        setup_row: [M, F + 2]. Where the row from each family begins. Row F has how soon a machine's
            first operation may start, and row F + 1 its setup. They differ only in rescheduling.
        zero_duration_gap: []. 1 if there are setups. Operations of zero duration then share an
            instant only in the order of their numbers, so the times show which setups are due.
        frozen_objectives: [O]. What the operations that rescheduling keeps add to each.
        frozen_workload: [M without the copies]. The work of those operations.
        most_work: []. The largest sum of durations whose schedules fit into int32.
        far_target: []. The latest target whose tails fit too; see `model.tabu`.
        working_release: [J]. The release dates in the working time of the usual calendar.
        working_deadline: [J]. The same for the deadlines.
        working_due: [J]. The same for when each job should end, for its own sake or an assembly's.
        tail: [J]. The least time from each job's last end to the end of all that waits for it.
        curves: What each job costs by its completion, in place of its weighted tardiness; or none.
            Only the twins read them.
        features: Which of all this the shop has.
    """

    release: Array
    due: Array
    deadline: Array
    weight: Array
    lag_before: Array
    lag_after: Array
    incoming: Links
    outgoing: Links
    order: Array
    calendars: Calendars
    uninterruptible: Array
    uptime: Array
    label: Array
    family: Array
    setup: Array
    setup_row: Array
    zero_duration_gap: Array
    frozen_objectives: Array
    frozen_workload: Array
    most_work: Array
    far_target: Array
    working_release: Array
    working_deadline: Array
    working_due: Array
    tail: Array
    curves: Curves
    features: Features = dataclasses.field(metadata=STATIC)


def neutral_tables(jobs: int, machines: int, operations: int) -> Tables:
    """Returns tables that constrain nothing, so that any objective can be scored."""
    zeros = np.zeros((operations, 1), np.int32)
    shop = Instance(np.diff([*range(jobs), operations]), zeros, zeros, machines)
    return build_tables([shop], [np.arange(machines)])[0]


def build_tables(
    shops: Sequence[Instance], labels: Sequence[Array], unpadded: Sequence[Instance] | None = None
) -> list[Tables]:
    """Returns each shop's tables on the host, all padded to one shape. See `with_copies`.

    `unpadded` are the shops before `stack` gave them further jobs and machines.
    """
    unpadded = unpadded or shops
    pairs = [*zip(shops, labels, strict=True)]
    calendars = tabulate_calendars(
        [
            [
                *map(functools.partial(calendar_of, shop.constraints), label.tolist()),
                *further_calendars(shop),
            ]
            for shop, label in pairs
        ]
    )
    features, stretches = Features.of_any(unpadded), uptime_stretches(shops)
    families = max(
        1 if (one := shop.constraints.setups) is None else one.shape[1] for shop in shops
    )
    built = []
    for (shop, label), own, real in zip(pairs, calendars, unpadded, strict=True):
        given = shop.constraints
        arrays = {
            **_job_tables(shop),
            **_arc_tables(shop),
            **_setup_tables(shop, label, families),
            **_rule_tables(shop, real.num_machines),
            "uninterruptible": _by_operation(shop, given.uninterruptible),
            "uptime": tabulate_uptime(given, shop.num_machines, stretches)[label],
            "label": label,
            "frozen_objectives": np.zeros(len(SCORES)),
            "frozen_workload": np.zeros(shop.num_machines),
            "most_work": np.array(_most_work(shop)),
            "far_target": np.array(MAX_TICKS - (horizon_of(shop) if hard_limits(given) else 0)),
        }
        tables = Tables(**arrays, calendars=own, curves=NO_CURVES, features=features)
        built.append(map_arrays(lambda table: np.asarray(table, np.int32), tables))
    return in_one_shape(built)


def in_one_shape(built: list[Tables]) -> list[Tables]:
    """Pads the tables whose lengths follow the data: the links and the setups."""

    def padded(array: Array, like: Array) -> Array:
        return np.pad(array, (0, len(like) - len(array)), "edge")

    def padded_links(side: str) -> list[Links]:
        every = [getattr(tables, side) for tables in built]
        longest = max(every, key=lambda links: len(links.owner))
        most = max(links.most for links in every)
        return [
            dataclasses.replace(map_arrays(padded, links, longest), most=most) for links in every
        ]

    longest_setup = max((tables.setup for tables in built), key=len)
    return [
        dataclasses.replace(
            tables, incoming=incoming, outgoing=outgoing, setup=padded(tables.setup, longest_setup)
        )
        for tables, incoming, outgoing in zip(
            built, padded_links("incoming"), padded_links("outgoing"), strict=True
        )
    ]


def with_copies(shop: Instance) -> tuple[NDArray[Any], NDArray[Any]]:
    """Returns `shop.machines` with each job's own copies, and the label of every machine."""
    count = shop.num_machines
    if shop.constraints.unlimited is None:
        return shop.machines, np.arange(count)
    machines = shop.machines.astype(np.int64)
    operations, _ = places = np.nonzero(is_unlimited(shop.constraints, machines))
    # Where lots let a job's steps overlap, each step needs its own.
    owner = shop.job[operations] if shop.constraints.transfers is None else operations
    copies, number = np.unique(owner * count + machines[places], return_inverse=True)
    machines[places] = count + number
    return machines, np.concatenate([np.arange(count), copies % count])


def with_frozen(tables: Tables, remainder: Remainder) -> Tables:
    """Returns the tables of `remainder.rest`, with what the kept operations leave behind."""
    setup = tables.setup.copy()
    if (first_starts := remainder.first_starts) is not None:
        machines = np.arange(remainder.shop.num_machines)
        machines = machines[~has_no_setups(remainder.shop.constraints, machines)]
        rows = tables.setup_row[machines, -2, None]
        setup[rows + np.arange(first_starts.shape[1])] = first_starts[machines]
    # The workloads are carried machine by machine, and must not count twice.
    frozen = [
        0 if row.term is Term.WORKLOAD else remainder.frozen_objectives[name]
        for name, row in SCORES.items()
    ]
    return dataclasses.replace(
        tables,
        setup=setup,
        frozen_objectives=np.array(frozen, np.int32),
        frozen_workload=remainder.workloads.astype(np.int32),
    )


def arc_tables(first_operation: Array, release: Array, wait: Array, links: Array) -> dict[str, Any]:
    """Returns the lags and the links. `wait` is [N + 1], and `links` [L, 2] lists (from, to)."""
    sentinel = len(wait) - 1
    lag_before = np.append(np.roll(wait[:-1], 1), 0)
    lag_before[first_operation] = release
    arcs = np.column_stack([links, wait[links[:, 0]]])

    def listed_by(side: int) -> Links:
        rows = np.vstack([arcs[np.argsort(arcs[:, side], stable=True)], [sentinel, sentinel, 0]])
        first = np.searchsorted(rows[:-1, side], np.arange(sentinel + 2))
        return Links(first, rows[:, side], rows[:, 1 - side], rows[:, 2], int(np.diff(first).max()))

    return {
        "lag_before": lag_before,
        "lag_after": wait,
        "incoming": listed_by(1),
        "outgoing": listed_by(0),
    }


def _job_tables(shop: Instance) -> dict[str, Any]:
    given = shop.constraints
    columns = {
        "release": (given.release_dates, 0),
        "due": (given.due_dates, NO_DUE_DATE),
        "deadline": (given.deadlines, NO_DUE_DATE),
        "weight": (given.weights, 1),
    }
    return {
        name: np.full(shop.num_jobs, usual if own is None else own)
        for name, (own, usual) in columns.items()
    }


def _by_operation(shop: Instance, values: Array | None) -> Array:
    return np.append(np.full(shop.num_operations, 0 if values is None else values), 0)


def _arc_tables(shop: Instance) -> dict[str, Any]:
    given, firsts = shop.constraints, shop.first_operations
    job, needed = np.zeros((2, 0), int) if given.needs is None else given.needs.T
    links = np.column_stack([(firsts + shop.job_lengths - 1)[needed], firsts[job]])
    tables = arc_tables(
        firsts, _job_tables(shop)["release"], _by_operation(shop, given.waits), links
    )
    return tables | {"order": np.argsort(_job_turns(shop).repeat(shop.job_lengths), stable=True)}


def _job_turns(shop: Instance) -> Array:
    """Numbers the jobs, each after those that it waits for."""
    if (needs := shop.constraints.needs) is None:
        return np.arange(shop.num_jobs)
    return np.argsort(in_order(shop.num_jobs, needs.tolist()))


def _setup_tables(shop: Instance, label: Array, families: int) -> dict[str, Any]:
    """The rows are a zero row, those of the matrices, and then two of its own for each machine."""
    given = shop.constraints
    matrices = (
        np.zeros((0, 0, 0), np.int32) if given.setups is None else distinct_setups(given.setups)
    )
    count = matrices.shape[1]
    shared = 1 + len(matrices) * count
    rows = np.zeros((shared + 2 * len(label), families + 1), np.int32)
    row = np.zeros((len(label), families + 2), int)
    row[:, families:] = np.arange(shared, len(rows)).reshape(-1, 2)
    if given.first_setups is not None:
        real = np.flatnonzero(~has_no_setups(given, label))
        rows[1:shared, :count] = matrices.reshape(-1, count)
        rows[row[real, families:], :count] = given.first_setups[label[real], None]
        row[real, :count] = 1 + (label[real, None] % len(matrices)) * count + np.arange(count)
    family = _by_operation(shop, given.families)
    family[-1] = families
    return {
        "family": family,
        "setup": rows.ravel(),
        "setup_row": row * (families + 1),
        "zero_duration_gap": np.array(given.setups is not None),
    }


def _most_work(shop: Instance) -> int:
    horizon = horizon_by_work(shop.constraints, shop.num_operations)
    if shop.constraints.shifts is None:
        return MAX_TICKS - max(horizon(0), 1)
    return bisect.bisect(range(MAX_TICKS), MAX_TICKS, key=horizon) - 1


def _rule_tables(shop: Instance, machines: int) -> dict[str, Any]:
    """Returns what dispatching rules go by, and the searches that read no calendar."""
    given, dates = shop.constraints, _job_tables(shop)
    release, deadline = dates["release"].tolist(), dates["deadline"].tolist()
    tail = np.zeros(shop.num_jobs)
    due = np.min([dates["due"], *target_dates(given)], axis=0).tolist()
    if has_calendars(given):
        calendars = collections.Counter(map(functools.partial(calendar_of, given), range(machines)))
        worked = calendars.most_common(1)[0][0].working_time
        release, due, deadline = (
            [date if date == NO_DUE_DATE else worked(date) for date in own]
            for own in (release, due, deadline)
        )
    if given.needs is not None or given.waits is not None:
        tail = tails(shop, shortest_durations(shop))[shop.job_lengths.cumsum() - 1]
    if given.needs is not None:
        work = np.add.reduceat(shortest_durations(shop), shop.first_operations).tolist()
        for job, needed in given.needs[np.argsort(-_job_turns(shop)[given.needs[:, 0]])].tolist():
            if due[job] != NO_DUE_DATE:
                due[needed] = min(due[needed], due[job] - work[job])
    working = {"working_release": release, "working_due": due, "working_deadline": deadline}
    return {name: np.array(own) for name, own in working.items()} | {"tail": tail}
