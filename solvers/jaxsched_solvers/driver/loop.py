"""The loop that runs every solver. Between chunks it reads the clock, reports and saves."""

import dataclasses
import functools
import time
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from jaxsched_instances.errors import InputError
from jaxsched_instances.model.constraints import general_kinds
from jaxsched_instances.model.schedule import Schedule
from jaxsched_kernels.model.population import Plans, Population
from jaxsched_solvers.base.parameters import as_record
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.driver.bounding import Shaver
from jaxsched_solvers.driver.budget import StopReason
from jaxsched_solvers.driver.checkpoints.store import Checkpoints, identity_of
from jaxsched_solvers.driver.executors import open_executor
from jaxsched_solvers.driver.executors.base import ChunkReport, Executor
from jaxsched_solvers.driver.interrupt import deferred_interrupt, is_termination_deferred
from jaxsched_solvers.driver.progress import Callback, asks_to_stop
from jaxsched_solvers.driver.request import SearchRequest
from jaxsched_solvers.driver.sizing import island_solver, pacing_for
from jaxsched_solvers.driver.tracker import Tracker
from jaxsched_solvers.exact.proof import Proof, check_provable, has_settled, prove

_BEFORE_A_PROOF = StopReason.GENERATIONS, StopReason.STALLED


class FinishedRun(NamedTuple):
    """One seed's search. `solver` is one island's, and `plans` [islands, A, N] its archives.

    `elite` has their chromosomes, in a shop whose schedules do not turn back into those.
    """

    solver: Solver
    tracker: Tracker
    plans: Plans
    population: Population
    compile_seconds: float
    device: str
    proof: Proof | None = None
    elite: Population | None = None


def run(
    request: SearchRequest,
    seeds: Sequence[int],
    callback: Callback | None,
    checkpoints: Checkpoints | None = None,
) -> list[FinishedRun]:
    """Searches until the budget is spent, the bound is met, the callback returns True or Ctrl-C.

    Several seeds share one program, and the callback follows the best. Checkpoints and proofs
    need one seed.
    """
    if request.proves:
        check_provable(request)
    solver = checkpoints.saved_solver(request, seeds[0]) if checkpoints else island_solver(request)
    if checkpoints and not checkpoints.may_keep_times:
        request = dataclasses.replace(request, may_keep_times=False)
    budget = request.budget.or_generations(solver.generations_for(request.shop))
    past = checkpoints.saved_history(request) if checkpoints else (None, None)
    trackers = [Tracker(budget, request, seed, *past) for seed in seeds]
    tracker = trackers[0]
    pacing = pacing_for(request)
    stops_on_term = bool(checkpoints) or request.is_shared or is_termination_deferred()
    shaver = Shaver.for_request(request)
    began = time.perf_counter()
    with (
        deferred_interrupt(stops_on_term) as interrupted,
        open_executor(request, solver, seeds) as executor,
    ):
        if checkpoints or request.is_shared:
            identity = identity_of(request, solver, seeds[0])
            _check_agreement(executor, (identity, budget, tracker.generation, bool(checkpoints)))
        executor.compile(tracker.next_limits())
        if checkpoints and checkpoints.resumes:
            no_further = tracker.next_limits()._replace(generation=0)
            search, reports = executor.advance(checkpoints.restore(executor), no_further)
            checkpoints.check_same_goals(request, reports[0], executor.plans(search)[0])
            checkpoints.check_not_worse_than_initial(request, reports[0])
        # The processes start their clocks together, however long each has compiled.
        executor.all_reduce_max([0])
        compile_seconds = time.perf_counter() - began
        began = time.perf_counter()
        if tracker.generation < 0:
            search, reports = executor.start()

        while True:
            if shaver:
                least = min(int(report.points[..., 0].min()) for report in reports)
                bound = shaver.catch_up(least, time.perf_counter() - began)
                for one in trackers:
                    one.raise_bound(bound)
            [seconds] = executor.all_reduce_max([time.perf_counter() - began])
            running = {
                one: new for one, new in zip(trackers, reports, strict=True) if not one.stop_reason
            }
            progress = [one.record(report, seconds) for one, report in running.items()]
            wants_stop = asks_to_stop(callback, min(progress, key=lambda one: one.best))
            wishes = wants_stop, interrupted.is_set(), bool(checkpoints and checkpoints.is_due)
            wants_stop, is_interrupted, is_due = map(bool, executor.all_reduce_max(wishes))
            hands_over = request.proves and has_settled(request, seconds, tracker.seconds_at_gain)
            stops = wants_stop, is_interrupted, hands_over
            going_on = [run for run in running if not run.check_stop(*stops)]
            if checkpoints and (is_due or not going_on):
                header = {
                    "instance": request.shop.name,
                    "keeps_times": request.keeps_times,
                } | identity
                header["parameters"] = as_record(solver)
                checkpoints.save(header, executor, search, tracker)
            if not going_on:
                break
            if pacing and (paced := pacing(solver, tracker.generation, seconds)) != solver:
                solver = paced
                executor.go_on_with(solver)
            limits = going_on[0].next_limits(
                solver.generations_at_same_pace(going_on[0].generation)
            )
            search, reports = executor.advance(search, limits)
        plans = executor.plans(search)
        populations = executor.populations(search)
        has_demands = bool(general_kinds(request.shop.constraints))
        elite = (
            executor.elite(search)
            if has_demands and len(seeds) == 1 and not request.keeps_times
            else None
        )
        proof = None
        if request.proves and tracker.stop_reason in _BEFORE_A_PROOF and not wants_stop:
            best = _best_schedule(request, tracker.report, plans[0])
            asks = functools.partial(asks_to_stop, callback)
            proof = prove(
                request, best, progress[0], tracker.seconds_left(), asks, interrupted.is_set
            )
    device = request.describe_devices(executor.cpu_only_parts)
    finished = zip(trackers, plans, populations, strict=True)
    return [FinishedRun(solver, *own, compile_seconds, device, proof, elite) for own in finished]


def _best_schedule(request: SearchRequest, report: ChunkReport, plans: Plans) -> Schedule:
    """Returns the schedule of `request.shop` that is the best on the first goal."""
    return request.schedule_of(plans[report.points[:, 0, 0].argmin(), 0])


def _check_agreement(executor: Executor, settings: object) -> None:
    mark = zlib.crc32(repr(settings).encode())
    highest, negated_lowest = executor.all_reduce_max([mark, -mark])
    if highest != -negated_lowest:
        raise InputError(
            "the processes differ in their shop, solver, seed, limits or checkpoint; give each the "
            "same arguments, and a checkpoint that they all can read"
        )
