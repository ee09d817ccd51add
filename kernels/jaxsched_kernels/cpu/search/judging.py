"""How the annealings of single moves judge a schedule, and which job they work on."""

from typing import NamedTuple

from jaxsched_instances.model.ticks import MAX_TICKS
from jaxsched_kernels.cpu.calls.searches import GRAPH_COOLING_STEP, GraphRules
from jaxsched_kernels.cpu.objectives import completion_of, job_excess
from jaxsched_kernels.cpu.randomness import exponential_noise
from jaxsched_kernels.cpu.search.walks import cost_of, guide_of, read_scalarization, tardy_surrogate
from jaxsched_kernels.cpu.shop import RawProblem
from jaxsched_kernels.model.annealing import (
    COLDEST,
    FINENESS,
    GUIDES,
    HOTTEST,
    MOST_CHANGE,
    MOST_WORK,
    TARDY_SURROGATE,
    TOTAL_SETUP,
    TOTAL_WORKLOAD,
    Annealers,
    Scalarization,
)
from jaxsched_kernels.model.objectives import IS_BY_JOB, IS_LATENESS, IS_MAXIMUM, VIOLATION
from jaxsched_kernels.model.tables import Tables
from jaxsched_kernels.runtime.native.buffers import outputs, rules_of
from jaxsched_kernels.runtime.native.compiler import float_bits, inline
from jaxsched_kernels.runtime.native.twin import Pointer

_TARDY_JOBS = GUIDES.index(TARDY_SURROGATE)


class Judge(NamedTuple):
    """What one run goes by. `best_cost` and `log_temperature` point to one word each."""

    rules: GraphRules
    scalarization: Scalarization
    best_cost: Pointer
    log_temperature: Pointer


@inline
def judge_of(call: Pointer) -> Judge:
    """Returns the current row's."""
    found = outputs(call, Annealers)
    rules = rules_of(call, GraphRules)
    return Judge(rules, read_scalarization(call), found.cost, found.log_temperature)


@inline
def add_surrogate(
    shop: RawProblem, tables: Tables, elapsed: Pointer, judge: Judge, values: Pointer
) -> None:
    """Writes the surrogate of the tardy jobs after the scores, if the run counts those."""
    surrogate = 0
    for job in range(shop.jobs if judge.scalarization.weights[_TARDY_JOBS] > 0 else 0):
        completion = completion_of(shop, tables, elapsed, job)
        surrogate += tardy_surrogate(tables, job, completion, judge.rules.tardy_penalty)
    values[TARDY_SURROGATE] = min(surrogate, MAX_TICKS)


@inline
def sets_record(judge: Judge, values: Pointer) -> bool:
    """Says whether these scores are the run's best so far, and if so notes their cost."""
    cost = cost_of(values, judge.scalarization)
    is_record: bool = cost < judge.best_cost[0]
    if is_record:
        judge.best_cost[0] = cost
    return is_record


@inline
def accepts(old: Pointer, new: Pointer, judge: Judge, random_bits: int, further: int) -> bool:
    """Applies the caps and the Metropolis rule to the point just scored; adapts the temperature.

    `further` is added to the change, in the same fine units.
    """
    scalarization = judge.scalarization
    for index in range(VIOLATION):
        if new[index] > max(scalarization.caps[index], old[index]):
            return False
    own = guide_of(new, scalarization) - guide_of(old, scalarization)
    own = _clip(own, -MOST_CHANGE, MOST_CHANGE)
    work = new[TOTAL_WORKLOAD] + new[TOTAL_SETUP] - old[TOTAL_WORKLOAD] - old[TOTAL_SETUP]
    change = (
        further
        + own * FINENESS
        + (_clip(work, -MOST_WORK, MOST_WORK) * judge.rules.work_weight >> 4)
    )
    if change <= 0 or cost_of(new, scalarization) < judge.best_cost[0]:
        return True
    exponential = exponential_noise(random_bits)
    metropolis_accepts: bool = (
        float_bits(change) - float_bits(exponential) <= judge.log_temperature[0]
    )
    adapted = judge.log_temperature[0] + (
        -GRAPH_COOLING_STEP if metropolis_accepts else judge.rules.reheating
    )
    judge.log_temperature[0] = _clip(adapted, COLDEST, HOTTEST)
    return metropolis_accepts


@inline
def _clip(value: int, least: int, most: int) -> int:
    return max(least, min(value, most))


@inline
def critical_job(
    shop: RawProblem, tables: Tables, elapsed: Pointer, objective_index: int, job: int
) -> int:
    """From this job on, returns the first whose end affects the objective, or else -1."""
    is_maximum = IS_MAXIMUM[objective_index]
    found = -1
    highest = 0 if IS_LATENESS[objective_index] else -1
    for _ in range(shop.jobs if IS_BY_JOB[objective_index] else 0):
        excess = job_excess(tables, objective_index, job, completion_of(shop, tables, elapsed, job))
        if excess > highest:
            if not is_maximum:
                return job
            found = job
            highest = excess
        job = job + 1 if job + 1 < shop.jobs else 0
    return found
