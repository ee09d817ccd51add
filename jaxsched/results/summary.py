"""A result in words, as the terminal, the workbook, the report and the notebook show it."""

from __future__ import annotations

import dataclasses
import datetime
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from jaxsched.answers.comparison import Comparison
from jaxsched.answers.texts import change_facts, late_text
from jaxsched.text_tables import align_columns
from jaxsched_instances.model.cautions import ignores_due_dates
from jaxsched_instances.model.constraints import hard_limits
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import count_of, printable
from jaxsched_instances.model.objectives import DATED_OBJECTIVES, decimals_of, objective_label
from jaxsched_instances.model.schedule import Schedule
from jaxsched_instances.model.ticks import from_ticks
from jaxsched_instances.model.wall_clock import spoken
from jaxsched_instances.validation import spell_option
from jaxsched_kernels.goals.parsing import THEN
from jaxsched_kernels.model.features import Features
from jaxsched_solvers.driver.budget import StopReason

if TYPE_CHECKING:
    from jaxsched.results.result import Result


MOVED_HEADER = "job", "operation", "old_machine", "old_start", "new_machine", "new_start"
_MOST_MOVES = 20
# Up to this size, a proof often takes seconds.
_SMALL_SHOP = 100
_OTHER_LABELS = (
    "Instance",
    "Dates",
    "Not feasible",
    "Order",
    "Moved",
    "Late orders",
    "Work",
    "Search",
    "Device",
    "Solver",
    "Caution",
    "Tip",
    "Remedy",
)
_PROVED = StopReason.OPTIMAL, StopReason.INFEASIBLE
_WHY = {
    StopReason.OPTIMAL: "optimal: the schedule meets the lower bound",
    StopReason.INFEASIBLE: "infeasible: no schedule can keep the hard limits",
    StopReason.TARGET: "the target was reached",
    StopReason.GENERATIONS: "the generations were used up",
    StopReason.EVALUATIONS: "the evaluations were used up",
    StopReason.STALLED: "too many generations without a gain",
    StopReason.TIME_LIMIT: "the time limit was reached",
    StopReason.CALLBACK: "the callback asked to stop",
    StopReason.INTERRUPTED: "interrupted",
}


def summary_rows(result: Result) -> dict[str, str]:
    """Returns the text of each line of the summary, by its label."""
    shop = result.instance
    counts = {"job": shop.num_jobs, "machine": shop.num_machines, "operation": shop.num_operations}
    size = ", ".join(count_of(count, noun) for noun, count in counts.items())
    rows = {
        "Instance": f"{printable(shop.name)}: {size}" if shop.name else size,
        "Read as": printable(shop.read_as),
        "Constraints": ", ".join(shop.constraints.kinds),
        "Dates": _dates(result),
        "Order": _order_text(result) if result.tie_breakers else "",
        "Rescheduled": "" if result.now is None else _kept(result, result.now),
        **(change_facts(changes) if (changes := changes_of(result)) else {}),
        "Late orders": _late_orders(result),
        "Not feasible": _violation(result),
        **({"Front": _front_size(result)} if len(result.objectives) > 1 else _values(result)),
        **(_search_rows(result) if result.solver else {}),
    }
    for number, caution in enumerate(result.cautions, start=1):
        rows["Caution" if len(result.cautions) == 1 else f"Caution {number}"] = printable(caution)
    return {label: text for label, text in rows.items() if text}


def changes_of(result: Result, schedule: Schedule | None = None) -> Comparison | None:
    """After `reschedule`, returns how the best schedule, or this one, differs from the old plan."""
    if result.previous is None:
        return None
    return Comparison(result.instance, result.previous, schedule or result.schedule)


def _late_orders(result: Result) -> str:
    shop = result.instance
    if shop.constraints.due_dates is None or len(result.objectives) > 1:
        return ""
    return late_text(dataclasses.replace(result.schedule, shop=shop))


def _dates(result: Result) -> str:
    shop = result.instance
    if shop.start is None:
        return ""
    end = shop.date_of(max(schedule.makespan for schedule in result.front))
    return f"{spoken(shop.start)} to {spoken(end)}; times are in {shop.unit}"


def _violation(result: Result) -> str:
    shop = result.instance
    limits = " and ".join(hard_limits(shop.constraints))
    if not (ticks := limits and dataclasses.replace(result.schedule, shop=shop).violation):
        return ""
    total = from_ticks(ticks, shop.decimals)
    return f"the {limits} are passed by {total} in all; the cautions say where"


def _search_rows(result: Result) -> dict[str, str]:
    individuals = count_of(result.parameters["population_size"], "individual")
    why = _WHY[result.stop_reason]
    if result.stop_reason == StopReason.OPTIMAL and result.cautions:
        why += ", but only for the problem as it was taken; see the cautions"
    return {
        "Solver": f"{result.solver}, {individuals}, seed {result.seed}",
        "Stopped": why,
        "Search": f"{result.search_seconds:.2f} s, {count_of(result.generations, 'generation')}",
        "Proof": _proof(result),
        "Work": ", ".join(f"{n:,} {name.replace('_', ' ')}" for name, n in result.counts.items()),
        "Compilation": f"{result.compile_seconds:.2f} s",
        "Device": result.device,
    }


def _proof(result: Result) -> str:
    if result.proof_seconds is None:
        return ""
    outcome = "complete" if result.stop_reason in _PROVED else "not complete"
    return f"{outcome}; CP-SAT had {result.proof_seconds:.2f} s of the search"


def _advice(result: Result) -> dict[str, str]:
    """Only the printed summary has this: a stored plan is no place for a flag."""
    is_open = bool(result.solver) and result.stop_reason not in _PROVED
    is_open &= bool(result.points[0, 0] > result.lower_bound or result.schedule.violation)
    is_small = result.instance.num_operations <= _SMALL_SHOP and len(result.objectives) == 1
    is_dated = any(name in own for own in result.objectives for name in DATED_OBJECTIVES)
    has_model = Features.of(result.instance).has_only_arcs
    is_provable = has_model and not (result.own_values or result.tie_breakers or is_dated)
    if is_open and is_small and is_provable and result.proof_seconds is None:
        return {
            "Tip": f"for a shop this small, {spell_option('prove', True)} often proves the optimum"
        }
    return {}


def moved_rows(result: Result, as_dates: bool = False) -> list[list[Any]]:
    """Returns a row under `MOVED_HEADER` for each operation that has moved, by its new start."""
    labels = Labels(result.instance)
    shop = result.instance
    rows: list[list[Any]] = []
    for operation in sorted(result.moved, key=lambda one: result.schedule.start[one]):
        job, step = labels.job_and_step(operation)
        rows.append([labels.job(job), labels.step(job, step)])
        for plan in filter(None, (result.previous, result.schedule)):
            ticks = plan.start[operation]
            start = (
                shop.date_of(ticks) if as_dates and shop.start else from_ticks(ticks, shop.decimals)
            )
            rows[-1] += [labels.machine(int(plan.machine[operation])), start]
    return rows


def _moved_table(result: Result) -> str:
    rows = [
        [spoken(cell) if isinstance(cell, datetime.datetime) else cell for cell in row]
        for row in moved_rows(result, as_dates=True)
    ]
    header = [*map(objective_label, MOVED_HEADER)]
    table = align_columns([header, *([*map(str, row)] for row in rows[:_MOST_MOVES])], right=(3, 5))
    more = len(rows) - _MOST_MOVES
    return f"{table}\n{more:,} more are listed in a .json or .xlsx result" if more > 0 else table


def shown_values(result: Result) -> list[dict[str, int | float]]:
    """Returns each schedule's reported and minimised objectives, in the user's units."""
    names = *result.schedule.objectives, *result.objectives, *result.tie_breakers
    columns = {
        name: (front_values(result, name), objective_decimals(result, name)) for name in names
    }
    return [
        {name: in_units(values[at], decimals) for name, (values, decimals) in columns.items()}
        for at in range(len(result.front))
    ]


def in_units(ticks: float, decimals: int) -> int | float:
    """Returns a value in the user's units: ticks exactly, and a float with float32's digits."""
    if isinstance(ticks, float):
        return float(f"{ticks / 10**decimals:.7g}")
    return from_ticks(ticks, decimals)


def _order_text(result: Result) -> str:
    """Returns a lexicographic order as `solve` takes it."""
    return THEN.join([*result.objectives, *result.tie_breakers])


def minimized(result: Result) -> list[str]:
    """Returns what was minimised, as a result file says it."""
    return [_order_text(result)] if result.tie_breakers else [*result.objectives]


def _kept(result: Result, now: int) -> str:
    kept = count_of(int((result.schedule.start < now).sum()), "operation")
    shop = result.instance
    since = spoken(shop.date_of(now)) if shop.start else from_ticks(now, shop.decimals)
    return f"from {since} on; {kept} kept"


def _values(result: Result) -> dict[str, str]:
    texts = {name: str(value) for name, value in shown_values(result)[0].items()}
    if math.isfinite(result.lower_bound):
        texts[result.objectives[0]] += _beside_bound(result)
    labels = {name: objective_label(name) for name in texts}
    # A user's objective may be called as another line is.
    return {
        f"{label} (objective)" if label in _OTHER_LABELS else label: texts[name]
        for name, label in labels.items()
    }


def _front_size(result: Result) -> str:
    note = (
        f"; {result.dropped:,} more found no room, so raise archive_size" if result.dropped else ""
    )
    return count_of(len(result.front), "schedule") + note


def _front_table(result: Result) -> str:
    cells = [["Schedule", *map(objective_label, result.objectives)]]
    for number, values in enumerate(shown_values(result), start=1):
        cells.append([str(number), *(str(values[name]) for name in result.objectives)])
    return align_columns(cells, right=range(len(cells[0])))


def _beside_bound(result: Result) -> str:
    ticks = front_values(result, name := result.objectives[0])[0]
    bound = f"lower bound {in_units(result.lower_bound, objective_decimals(result, name))}"
    # Beyond twice the bound, the figure says more about the bound than about the schedule.
    if 2 * result.lower_bound > ticks > result.lower_bound:
        return f" (at most {ticks / result.lower_bound - 1:.1%} above the optimum; {bound})"
    return f" ({bound})"


def summary_text(result: Result) -> str:
    """Returns the summary in two columns, and under it any front and what has moved."""
    rows = summary_rows(result) | _advice(result)
    if rows.get("Late orders", "none") != "none" and any(map(ignores_due_dates, result.cautions)):
        flag = spell_option("objectives", "weighted_tardiness")
        rows = {"Late orders": "", "Remedy": f"plan for the due dates with {flag}"} | rows
    width = max(16, 2 + max(map(len, rows)))
    lines = [f"{label:<{width}}{text}" for label, text in rows.items()]
    if len(result.objectives) > 1:
        lines += ["", _front_table(result)]
    if result.moved:
        lines += ["", _moved_table(result)]
    return "\n".join(lines)


def front_values(result: Result, name: str) -> Sequence[float]:
    """Returns an objective's value for each schedule of `front`, in ticks."""
    if result.own_values and name in result.own_values:
        return result.own_values[name][1]
    return [getattr(schedule, name) for schedule in result.front]


def objective_decimals(result: Result, name: str) -> int:
    """Returns d, where one unit of an objective is `10**-d` of the user's."""
    if result.own_values and name in result.own_values:
        return result.own_values[name][0]
    return decimals_of(result.instance, name)
