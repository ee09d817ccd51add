"""What a search tells its caller: while it runs, and when it ends."""

import dataclasses

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.instance import Instance
from jaxsched_instances.names import printable
from jaxsched_instances.objectives import decimals_of
from jaxsched_instances.schedule import Schedule
from jaxsched_instances.ticks import from_ticks
from jaxsched_solvers.budget import StopReason


@dataclasses.dataclass(frozen=True, kw_only=True)
class Progress:
    """A search so far, as a callback sees it.

    Attributes:
        generation: 0 for the first population.
        best: the best value of the first objective, in ticks.
        lower_bound: a value that no schedule can beat.
        seconds: spent searching.
        fraction: how much of the time or the generations is used up; None if neither is limited.
        front_size: how many schedules `Result.front` would hold now; with islands, the most that
            one of them has.
        seed: of the run.
        objective: the name of the first one.
    """

    generation: int
    best: int
    lower_bound: int
    seconds: float
    fraction: float | None
    front_size: int = 1
    seed: int = 0
    objective: str = "makespan"


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class History:
    """One entry for the first population, and one for each generation after it.

    Attributes:
        best: the best value of the first objective so far, in ticks.
        mean: the population's mean value, to float32 precision.
        seconds: spent searching. The clock is read between chunks, and interpolated within them.
    """

    best: NDArray[np.int32]
    mean: NDArray[np.float32]
    seconds: NDArray[np.float64]

    @property
    def generation(self) -> NDArray[np.int64]:
        return np.arange(len(self), dtype=np.int64)

    def __len__(self) -> int:
        return len(self.best)


_WHY = {
    StopReason.OPTIMAL: "optimal: the schedule meets the lower bound",
    StopReason.TARGET: "the target was reached",
    StopReason.GENERATIONS: "the generations were used up",
    StopReason.STALLED: "too many generations without a gain",
    StopReason.TIME_LIMIT: "the time limit was reached",
    StopReason.CALLBACK: "the callback asked to stop",
    StopReason.INTERRUPTED: "interrupted",
}


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The end of a search. Printing it gives a summary.

    Attributes:
        instance: the shop that was solved.
        schedule: the best one found: by the first objective, then the second, and so on.
        alternatives: the rest of `front`.
        dropped: unbeaten schedules that were let go because the solver's archive was full.
        objectives: the names of what was minimised.
        lower_bound: on the first objective, in ticks.
        counts: the work done, such as "evaluations". Each solver's page lists its own.
        solver: its name.
        parameters: the solver's.
        compile_seconds: tracing, compiling and loading code, none of it in `search_seconds`.
        device: where the search ran.
        now: the tick from which `reschedule` has planned anew.
    """

    instance: Instance
    schedule: Schedule
    objectives: tuple[str, ...]
    lower_bound: int
    stop_reason: StopReason
    history: History = dataclasses.field(repr=False)
    solver: str
    parameters: dict[str, object]
    seed: int
    search_seconds: float
    compile_seconds: float
    device: str
    alternatives: tuple[Schedule, ...] = ()
    dropped: int = 0
    counts: dict[str, int] = dataclasses.field(default_factory=dict)
    now: int | None = None

    @property
    def front(self) -> tuple[Schedule, ...]:
        """The schedules that no other found one beats: with one objective, just `schedule`."""
        return (self.schedule, *self.alternatives)

    @property
    def generations(self) -> int:
        return len(self.history) - 1

    def __str__(self) -> str:
        rows = summary_rows(self)
        width = max(16, 2 + max(map(len, rows)))
        lines = [f"{label:<{width}}{text}" for label, text in rows.items()]
        return "\n".join([*lines, "", *_front_table(self)] if len(self.objectives) > 1 else lines)


def summary_rows(result: Result) -> dict[str, str]:
    """What the terminal, the workbook, the report and the notebook say about a result."""
    shop = result.instance
    counts = {"job": shop.num_jobs, "machine": shop.num_machines, "operation": shop.num_operations}
    size = ", ".join(_counted(count, noun) for noun, count in counts.items())
    individuals = _counted(result.parameters["population_size"], "individual")
    rows = {
        "Instance": f"{printable(shop.name)}: {size}" if shop.name else size,
        "Constraints": ", ".join(shop.constraints.kinds),
        "Rescheduled": "" if result.now is None else _kept(result, result.now),
        **({"Front": _front_size(result)} if len(result.objectives) > 1 else _values(result)),
        "Solver": f"{result.solver}, {individuals}, seed {result.seed}",
        "Stopped": _WHY[result.stop_reason],
        "Search": f"{result.search_seconds:.2f} s, {_counted(result.generations, 'generation')}",
        "Work": ", ".join(f"{n:,} {name.replace('_', ' ')}" for name, n in result.counts.items()),
        "Compilation": f"{result.compile_seconds:.2f} s",
        "Device": result.device,
    }
    return {label: text for label, text in rows.items() if text}


def shown_values(result: Result, schedule: Schedule) -> dict[str, int | float]:
    """The objectives that the shop has or that were minimised, in the user's units."""
    ticks = schedule.objectives | {name: getattr(schedule, name) for name in result.objectives}
    return {name: from_ticks(ticks[name], decimals_of(result.instance, name)) for name in ticks}


def _kept(result: Result, now: int) -> str:
    kept = _counted(int((result.schedule.start < now).sum()), "operation")
    return f"from {from_ticks(now, result.instance.decimals)} on; {kept} kept"


def _values(result: Result) -> dict[str, str]:
    return {
        objective_label(name): f"{value}{_beside_bound(result) * (name == result.objectives[0])}"
        for name, value in shown_values(result, result.schedule).items()
    }


def _front_size(result: Result) -> str:
    note = (
        f"; {result.dropped:,} more found no room, so raise archive_size" if result.dropped else ""
    )
    return _counted(len(result.front), "schedule") + note


def _front_table(result: Result) -> list[str]:
    cells = [["Schedule", *map(objective_label, result.objectives)]]
    for number, schedule in enumerate(result.front, start=1):
        values = shown_values(result, schedule)
        cells.append([str(number), *(str(values[name]) for name in result.objectives)])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in cells]


def _beside_bound(result: Result) -> str:
    ticks = getattr(result.schedule, name := result.objectives[0])
    bound = f"lower bound {from_ticks(result.lower_bound, decimals_of(result.instance, name))}"
    # Beyond twice the bound, the figure says more about the bound than about the schedule.
    if 2 * result.lower_bound > ticks > result.lower_bound:
        return f" (at most {ticks / result.lower_bound - 1:.1%} above the optimum; {bound})"
    return f" ({bound})"


def _counted(count: object, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def objective_label(objective: str) -> str:
    return objective.replace("_", " ").capitalize()
