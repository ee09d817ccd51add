"""The twin of `xla.evaluation.all_scores`: each term of the table of objectives."""

from typing import Any

import warp as wp

from jaxsched_instances.model.objectives import BASIC_OBJECTIVES, SCORES, Term
from jaxsched_instances.model.ticks import INVALID, MAX_TICKS
from jaxsched_kernels.model.objectives import IS_MAXIMUM, TERMS
from jaxsched_kernels.warp.genes import Individual, choice_of, is_option, step_of
from jaxsched_kernels.warp.memory import Cells, fill, inline, load, store
from jaxsched_kernels.warp.shop import MIRRORED, Shop, Table, entry, lag_before, length_of

_COLUMNS, _BASIC_COLUMNS = len(SCORES), len(BASIC_OBJECTIVES)
ScoreRow: Any = wp.types.vector(_COLUMNS, wp.int32)


@wp.struct
class Work:
    """What follows from the choices alone."""

    is_valid: bool
    total: int
    busiest: int
    shortest: int


@inline
def weigh_choices(shop: Shop, individual: Individual, workload: Cells) -> Work:
    """Checks the choices, and adds up their durations. It overwrites `workload`, [M]."""
    work = Work(True, 0, 0, INVALID)
    fill(workload, 0)
    for operation in range(shop.operations):
        if not is_option(shop, operation, choice_of(individual, operation)):
            return Work()
        step = step_of(shop, individual, operation, 0)
        store(workload, step.machine, load(workload, step.machine) + step.duration)
        work.shortest = wp.min(work.shortest, step.duration)
    # The copies of a machine come last, and their work does not count.
    counted = length_of(shop, Table.FROZEN_WORKLOAD)
    for machine in range(wp.where(counted > 0, counted, shop.machines)):
        own = load(workload, machine)
        if counted > 0:
            own += entry(shop, Table.FROZEN_WORKLOAD, machine)
        work.total = _combine(work.total, own, False)
        work.busiest = wp.max(work.busiest, own)
    return work


@inline
def scores_of(shop: Shop, job_end: Cells, work: Work, total_setup: int) -> ScoreRow:
    """Returns `SCORES`. A shop without constraints has only the basic ones."""
    scores = ScoreRow()
    has_tables = length_of(shop, Table.FROZEN_OBJECTIVES) > 0
    for column in range(_COLUMNS):
        if has_tables or column < _BASIC_COLUMNS:
            if has_tables:
                scores[column] = entry(shop, Table.FROZEN_OBJECTIVES, column)
            term = wp.static(int(TERMS[column]))
            is_maximum = wp.static(IS_MAXIMUM[column])
            own = _score(shop, term, is_maximum, job_end, work, total_setup)
            scores[column] = _combine(scores[column], own, is_maximum)
    return scores


@inline
def _score(
    shop: Shop, term: int, is_maximum: bool, job_end: Cells, work: Work, total_setup: int
) -> int:
    if term == Term.WORKLOAD:
        return wp.where(is_maximum, work.busiest, work.total)
    if term == Term.SETUP:
        return total_setup
    score = wp.int32(0)
    for job in range(shop.jobs):
        last = entry(shop, Table.FIRST_OPERATION, job + 1) - 1
        completion = load(job_end, job) + lag_before(shop, MIRRORED, last)
        score = _combine(score, _job_term(shop, term, job, completion), is_maximum)
    return score


@inline
def _job_term(shop: Shop, term: int, job: int, completion: int) -> int:
    if term == Term.COMPLETION:
        return completion
    if term == Term.FLOW_TIME:
        return completion - entry(shop, Table.RELEASE, job)
    if term == Term.VIOLATION:
        return wp.max(completion - entry(shop, Table.DEADLINE, job), 0)
    tardiness = wp.max(completion - entry(shop, Table.DUE, job), 0)
    if term == Term.WEIGHTED_TARDINESS:
        weighted = wp.int64(tardiness) * wp.int64(entry(shop, Table.WEIGHT, job))
        return wp.int32(wp.min(weighted, wp.int64(MAX_TICKS)))
    return wp.where(term == Term.IS_TARDY, wp.min(tardiness, 1), tardiness)


@inline
def _combine(score: int, term: int, is_maximum: bool) -> int:
    return wp.where(is_maximum, wp.max(score, term), score + wp.min(term, MAX_TICKS - score))
