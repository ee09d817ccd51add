"""The objectives as arrays."""

from collections.abc import Iterable

from jaxsched_instances.objectives import DUE_DATE_TERMS, JOB_TERMS, OBJECTIVES
from jaxsched_kernels.execution.arrays import JaxArray, namespace
from jaxsched_kernels.execution.trees import pytree
from jaxsched_kernels.model.rows import Rows


@pytree
class Scores(Rows):
    """The basic objectives of P schedules. `scores[rows]` selects some.

    Attributes:
        makespan: int32 [P]. When the last operation ends, in ticks.
        total_workload: int32 [P]. The sum of all durations, in ticks.
        max_workload: int32 [P]. The work on the busiest machine, in ticks.
    """

    makespan: JaxArray
    total_workload: JaxArray
    max_workload: JaxArray

    def __getattr__(self, name: str) -> JaxArray:
        hint = f"; without constraints, ask for it with objectives={name!r}"
        raise AttributeError(f"these scores have no {name!r}{hint if name in OBJECTIVES else ''}")


@pytree
class AllScores(Scores):
    """Every objective of P schedules: for a shop with constraints, or if one is asked for.

    A sum stops at `INVALID - 1`.

    Attributes:
        weighted_tardiness: int32 [P]. How late each job ends, in ticks, times its weight, summed.
        tardy_jobs: int32 [P]. How many jobs end after their due dates.
        total_flow_time: int32 [P]. The ticks from each job's release to its end, summed.
        total_setup: int32 [P]. The sum of all setup times, in ticks.
        max_tardiness: int32 [P]. How late the latest job ends, in ticks.
    """

    weighted_tardiness: JaxArray
    tardy_jobs: JaxArray
    total_flow_time: JaxArray
    total_setup: JaxArray
    max_tardiness: JaxArray


# The table of objectives by column, for kernels that pick an objective at run time.
OBJECTIVE_INDEX = {name: index for index, name in enumerate(OBJECTIVES)}
TERMS = tuple(row.term for row in OBJECTIVES.values())
IS_MAXIMUM = tuple(row.is_maximum for row in OBJECTIVES.values())
IS_BY_JOB = tuple(term in JOB_TERMS for term in TERMS)
USES_DUE_DATES = tuple(term in DUE_DATE_TERMS for term in TERMS)


def stack_objectives(scores: Scores, names: Iterable[str] = OBJECTIVES) -> JaxArray:
    """Returns the named scores side by side, along a new last axis."""
    columns = [getattr(scores, name) for name in names]
    stacked: JaxArray = namespace(*columns).stack(columns, axis=-1)
    return stacked
