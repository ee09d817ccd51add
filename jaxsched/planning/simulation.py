"""How one plan fares when the durations vary."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxsched.checker import Timetable
from jaxsched.results.text_tables import align_columns
from jaxsched.results.unsearched import as_schedule, violations_of
from jaxsched_instances.errors import InputError
from jaxsched_instances.model.constraints import NO_DUE_DATE
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import count_of, printable
from jaxsched_instances.model.schedule import Schedule
from jaxsched_kernels.model.encoding import encode_plans, plans_of
from jaxsched_kernels.model.problem import host_problem

QUANTILES = {"5%": 0.05, "median": 0.5, "90%": 0.9, "95%": 0.95}
_GENES_AT_A_TIME = 2**23
_MOST_JOBS = 30


@dataclasses.dataclass(frozen=True, eq=False)
class Simulation:
    """One plan under S scenarios. Printing it gives a summary, in your own unit.

    Attributes:
        schedule: The plan, with its shop.
        completion: int32 [S, J]. When each job ends in each scenario, in ticks.
    """

    schedule: Schedule
    completion: NDArray[np.int32] = dataclasses.field(repr=False)

    @property
    def shop(self) -> Instance:
        """The shop of the plan."""
        assert self.schedule.shop is not None
        return self.schedule.shop

    @property
    def makespan(self) -> NDArray[np.int32]:
        """[S]. When the last job ends in each scenario, in ticks."""
        return np.asarray(self.completion.max(axis=1))

    @property
    def planned(self) -> NDArray[np.int64]:
        """[J]. When each job ends in the plan, in ticks."""
        return self.schedule.completions

    @property
    def deadline(self) -> NDArray[Any]:
        """[J]. Each job's due date; or in a shop with no due dates at all, its planned end."""
        due = self.shop.constraints.due_dates
        return self.planned if due is None else due

    @property
    def chance_late(self) -> NDArray[np.float64]:
        """[J]. The share of the scenarios in which each job ends after its `deadline`."""
        return np.asarray((self.completion > self.deadline).mean(axis=0))

    def __str__(self) -> str:
        return f"{_overview(self)}\n\n{_job_table(self)}"


def simulate(shop: Instance, plan: Timetable, durations: ArrayLike) -> Simulation:
    """Carries out a plan under each scenario.

    Every machine keeps its operations and their order. An operation starts as soon as its job, its
    machine and the constraints allow, even if that is sooner than planned.

    Args:
        shop: An `Instance`.
        plan: A feasible `Schedule`, or one row of `Plans`.
        durations: Integers [S, N, K], in ticks, as `sample_durations` gives.

    Returns:
        A `Simulation`, with each job's end in each scenario.

    Raises:
        InputError: If the plan is not feasible, or the durations do not suit the shop.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5").with_decimals(2)
        >>> plan = js.solve(shop, "ega").schedule
        >>> durations = js.sample_durations(jax.random.key(0), shop, 1000, spread=0.2)
        >>> js.simulate(shop, plan, durations).makespan.shape
        (1000,)
    """
    from jaxsched_kernels.functions.evaluation import decode
    from jaxsched_kernels.functions.scenarios import check_durations

    schedule = as_schedule(plan, shop)
    if violations := violations_of(schedule):
        raise InputError(f"the plan is {violations[0]}")
    genes = encode_plans(host_problem(shop), plans_of(schedule))[0]
    ticks = check_durations(shop.durations.shape, durations)
    last = shop.job_lengths.cumsum() - 1
    waits = 0 if shop.constraints.waits is None else shop.constraints.waits[last]
    step = max(1, _GENES_AT_A_TIME // shop.durations.size)
    parts = []
    for first in range(0, len(ticks), step):
        plans = decode(shop, genes, "semi_active", durations=ticks[first : first + step])
        if not (valid := np.asarray(plans.valid)).all():
            raise InputError(
                f"scenario {first + valid.argmin()} has a negative duration, or more ticks in all "
                "than int32 holds"
            )
        parts.append(np.asarray(plans.end)[:, last] + waits)
    return Simulation(schedule, np.concatenate(parts))


def quantile_of(values: NDArray[Any], share: float) -> Any:
    """Returns the least value that this share of the scenarios keep to, as `OverScenarios` does."""
    return np.quantile(values, share, axis=0, method="inverted_cdf")


def _shown(shop: Instance, ticks: float) -> str:
    """Four significant digits are as many as a simulation supports."""
    value = float(ticks) / 10**shop.decimals
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _overview(simulation: Simulation) -> str:
    shop, makespan = simulation.shop, simulation.makespan
    planned = simulation.schedule.makespan
    spread = {name: quantile_of(makespan, share) for name, share in QUANTILES.items()}
    spread = {"best": makespan.min(), **spread, "worst": makespan.max()}
    error = makespan.std() / np.sqrt(len(makespan)) / 10**shop.decimals
    rows = [
        ("Instance", printable(shop.name)),
        ("Scenarios", f"{len(makespan):,}"),
        ("Planned", f"{_shown(shop, planned)}, kept in {(makespan <= planned).mean():.1%}"),
        ("Mean makespan", f"{_shown(shop, makespan.mean())} (standard error {error:.2g})"),
        ("Distribution", ", ".join(f"{name} {_shown(shop, one)}" for name, one in spread.items())),
    ]
    return align_columns([row for row in rows if row[1]])


def _job_table(simulation: Simulation) -> str:
    """Lists the jobs that are the likeliest to be late first."""
    shop, chance = simulation.shop, simulation.chance_late
    labels = Labels(shop)
    due = shop.constraints.due_dates
    completion = simulation.completion
    ends = simulation.planned, completion.mean(axis=0), quantile_of(completion, QUANTILES["95%"])
    rows = [["Job", "Planned end", "Mean end", "95% by"]]
    rows[0] += ["Later than planned"] if due is None else ["Due", "Chance late"]
    for job in np.argsort(-chance, kind="stable")[:_MOST_JOBS].tolist():
        row = [labels.job(job), *(_shown(shop, end[job]) for end in ends)]
        if due is not None:
            row.append("none" if due[job] == NO_DUE_DATE else _shown(shop, due[job]))
        rows.append([*row, f"{chance[job]:.1%}"])
    table = align_columns(rows, right=range(1, len(rows[0])))
    more = shop.num_jobs - _MOST_JOBS
    return f"{table}\n{count_of(more, 'job')} with no higher chance left out" if more > 0 else table
