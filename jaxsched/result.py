"""What a search returns."""

import dataclasses

from jaxsched.summary import summary_text
from jaxsched_instances.instance import Instance
from jaxsched_instances.schedule import Schedule
from jaxsched_solvers.driver.budget import StopReason
from jaxsched_solvers.driver.progress import History


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The end of a search. Printing it gives a summary, and a notebook also shows its chart.

    Attributes:
        instance: The shop that was solved.
        schedule: The best one found: by the first objective, then the second, and so on.
        objectives: The names of what was minimised.
        lower_bound: A value of the first objective that no schedule can beat, in ticks.
        stop_reason: Why the search ended.
        history: The best and the mean value in each generation.
        solver: The solver's name.
        parameters: The solver's parameters, with those that it sized itself filled in.
        seed: The seed of the random numbers.
        search_seconds: The time spent searching, and on any proof.
        compile_seconds: The time spent tracing, compiling and loading code, which no limit counts.
        device: Where the search ran, in words.
        alternatives: The rest of `front`.
        dropped: How many non-dominated schedules were let go because the archive was full.
        counts: The work done, such as "evaluations". Each solver's page lists its own.
        now: The tick from which `reschedule` has planned anew, or None.
        cautions: How the problem that was solved may differ from yours: what the shop's file holds
            and no schedule respects, or due dates that were not minimised. "Optimal" ignores them.
        previous: After `reschedule`, the old plan; a new operation has the machine -1 there.
        proof_seconds: The part of `search_seconds` that CP-SAT had; None if it did not run.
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
    cautions: tuple[str, ...] = ()
    previous: Schedule | None = None
    proof_seconds: float | None = None

    @property
    def front(self) -> tuple[Schedule, ...]:
        """The non-dominated schedules that were found. With one objective, just `schedule`."""
        return (self.schedule, *self.alternatives)

    @property
    def generations(self) -> int:
        """How many generations ran after the first population."""
        return len(self.history) - 1

    @property
    def moved(self) -> tuple[int, ...]:
        """The numbers of the operations that `reschedule` has given another start or machine."""
        if (old := self.previous) is None:
            return ()
        differs = (old.start != self.schedule.start) | (old.machine != self.schedule.machine)
        return tuple((differs & (old.machine >= 0)).nonzero()[0].tolist())

    def __str__(self) -> str:
        return summary_text(self)

    def _repr_html_(self) -> str:
        from jaxsched.report import notebook_html

        return notebook_html(self)
