"""The objectives as arrays, and floats as int32 costs in the same order."""

from collections.abc import Iterable

import numpy as np

from jaxsched_instances.model.objectives import (
    BASIC_OBJECTIVES,
    JOB_TERMS,
    LATENESS_TERMS,
    OBJECTIVES,
    SCORES,
)
from jaxsched_instances.model.ticks import INVALID, MAX_TICKS
from jaxsched_kernels.model.arrays import Array, JaxArray, namespace
from jaxsched_kernels.model.population import Rows
from jaxsched_kernels.model.pytrees import pytree


@pytree
class Scores(Rows):
    """The basic objectives of P schedules. `scores[rows]` selects some.

    A row that is no valid chromosome scores `INVALID`, the largest int32. Adding to that wraps
    round to the best score of all, so mask your own sums with `valid`.

    Attributes:
        makespan: int32 [P]. When the last operation ends, in ticks.
        total_workload: int32 [P]. The sum of all durations, in ticks.
        max_workload: int32 [P]. The work on the busiest machine, in ticks.
    """

    makespan: JaxArray
    total_workload: JaxArray
    max_workload: JaxArray

    @property
    def valid(self) -> JaxArray:
        """bool [P]. Which rows are the scores of a schedule."""
        is_schedule: JaxArray = self.makespan != INVALID
        return is_schedule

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
        violation: int32 [P]. By how many ticks the jobs pass their hard limits, summed. A schedule
            is feasible only if this is 0.
    """

    weighted_tardiness: JaxArray
    tardy_jobs: JaxArray
    total_flow_time: JaxArray
    total_setup: JaxArray
    max_tardiness: JaxArray
    violation: JaxArray = None  # type: ignore[assignment]

    def __setstate__(self, fields: dict[str, JaxArray]) -> None:
        # What an earlier release did not score is `INVALID`. It knew no hard limit to pass.
        zeros = 0 * fields["makespan"]
        added = dict.fromkeys(OBJECTIVES, zeros + INVALID) | {"violation": zeros}
        vars(self).update(added | fields)


@pytree
class OwnScores(Scores):
    """Scores with a user's own objectives. Each is an attribute, by its name.

    Attributes:
        more: Those, and any of `AllScores`, by name: [P] each.
    """

    more: dict[str, JaxArray]

    def __getattr__(self, name: str) -> JaxArray:
        more: dict[str, JaxArray] = vars(self).get("more", {})
        return more[name] if name in more else Scores.__getattr__(self, name)


def with_own(scores: Scores, own: dict[str, JaxArray]) -> Scores:
    """Returns the scores together with a user's own."""
    more = vars(scores) | own
    basic = {name: more.pop(name) for name in BASIC_OBJECTIVES}
    return OwnScores(**basic, more=more)


# The table of scores by column, for kernels that pick one at run time.
OBJECTIVE_INDEX = {name: index for index, name in enumerate(SCORES)}
TERMS = tuple(row.term for row in SCORES.values())
IS_MAXIMUM = tuple(row.is_maximum for row in SCORES.values())
IS_BY_JOB = tuple(term in JOB_TERMS for term in TERMS)
IS_LATENESS = tuple(term in LATENESS_TERMS for term in TERMS)
VIOLATION = OBJECTIVE_INDEX["violation"]


def stack_objectives(scores: Scores, names: Iterable[str] = SCORES) -> JaxArray:
    """Returns the named scores side by side, along a new last axis."""
    columns = [getattr(scores, name) for name in names]
    stacked: JaxArray = namespace(*columns).stack(columns, axis=-1)
    return stacked


def weighted_sum(values: Iterable[Array], weights: Iterable[Array]) -> Array:
    """Adds up int32 values times int32 weights, none negative, and stops at `MAX_TICKS`."""
    total: Array = 0
    for value, weight in zip(values, weights, strict=True):
        xp = namespace(value, weight)
        fits = value <= MAX_TICKS // xp.maximum(weight, 1).astype(np.int32)
        term = xp.where(fits | (weight == 0), (value * fits) * weight, MAX_TICKS)
        total = total + xp.minimum(term, MAX_TICKS - total)
    return total


# The cost of infinity. From here on lie those of NaN, and of schedules beyond a cap.
UNUSABLE = 0x7F800000


# The bits of a float32, shifted by this, fit between `UNUSABLE` and `INVALID`.
EXCESS_SHIFT = 8


def cost_of_excess(excess: Array) -> Array:
    """Returns the costs of schedules so far beyond a cap. Above 2**16, close ones tie."""
    return UNUSABLE + (excess.astype(np.float32).view(np.int32) >> EXCESS_SHIFT)


def cost_of_float(values: Array) -> Array:
    """Returns the costs of float32 values. NaN gets the worst, which is not `INVALID`."""
    xp = namespace(values)
    # A float's bits grow with its magnitude.
    bits = values.view(np.int32)
    return xp.where(xp.isnan(values), MAX_TICKS, xp.where(bits < 0, -(bits & INVALID), bits))


def float_of_cost(costs: Array) -> Array:
    """Returns the float32 values of costs."""
    magnitude = abs(costs).view(np.float32)
    return namespace(costs).where(costs < 0, -magnitude, magnitude)
