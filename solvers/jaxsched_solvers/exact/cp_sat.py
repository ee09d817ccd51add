"""Runs CP-SAT on a thread of its own, so that its caller can report, and can stop it."""

import math
import threading
from concurrent.futures import CancelledError
from typing import Any

from ortools.sat.python import cp_model

from jaxsched_instances.model.objectives import JOB_TERMS, SCORES
from jaxsched_instances.model.schedule import Schedule
from jaxsched_kernels.runtime.resources import usable_cores
from jaxsched_solvers.driver.request import SearchRequest
from jaxsched_solvers.exact import time_grid
from jaxsched_solvers.exact.model import ShopModel

# Its values are floats, and may lie this far beside the integer that they stand for.
_ROUNDING = 1e-6
# CP-SAT's searches, one for each core. Its own choice for a few cores is for finding schedules, and
# hardly raises a bound. Ours is by whether the model has a linear relaxation that is worth solving.
_OTHER_SEARCHES = "quick_restart_no_lp", "reduced_costs", "probing_no_lp"
_SEARCHES = {
    False: ("no_lp", "objective_lb_search_no_lp", "max_lp", *_OTHER_SEARCHES),
    True: ("no_lp", "max_lp", "objective_lb_search_no_lp", *_OTHER_SEARCHES),
}
# Where a time grid may help, the plain model has this long first.
_SECONDS_WITHOUT_GRID = 1


class Attempt(threading.Thread):
    """One try at a proof, from the building of the model on.

    Attributes:
        value: The best value of the objective so far.
        bound: The best lower bound on it so far.
        schedule: At the end, a schedule that is better than the given one; or None.
        failure: At the end, what went wrong; or None.
    """

    def __init__(self, request: SearchRequest, best: Schedule) -> None:
        super().__init__(name="jaxsched-proof", daemon=True)
        self._request = request
        self._given = best
        self._solver: Any = cp_model.CpSolver()
        self._is_cancelled = False
        self.value = request.value_of(best)
        self.bound = int(request.bounds[0])
        self.schedule: Schedule | None = None
        self.failure: str | None = None

    def finish(self) -> None:
        """Ends the attempt, and waits for that."""
        self._is_cancelled = True
        while self.is_alive():
            # A request that comes before the solver has begun is lost.
            self._solver.stop_search()
            self.join(0.01)

    def run(self) -> None:
        try:
            self._prove()
        except CancelledError:
            pass
        except Exception as error:
            self.failure = f"{type(error).__name__}: {error}"

    def _prove(self) -> None:
        request = self._request
        goal = request.goals[0]
        terms = {SCORES[name].term for name in goal.parts}
        may_use_grid = goal.name == "makespan" and time_grid.suits(request.shop, self.value)
        model = self._model(self.value)
        model.hint(self._given)
        seconds = _SECONDS_WITHOUT_GRID if may_use_grid else math.inf
        if self._solve(model, not terms <= {*JOB_TERMS}, seconds) == cp_model.INFEASIBLE:
            raise RuntimeError("it denies that our schedule is feasible")
        if may_use_grid and self.bound < self.value:
            model = self._model(self.value - 1)
            time_grid.add_time_grid(model, request.shop, self.value - 1)
            if self._solve(model, True, math.inf) == cp_model.INFEASIBLE:
                self._raise_bound(self.value)

    def _model(self, at_most: int) -> ShopModel:
        request = self._request
        weights, caps = request.goals[0].weights or {}, request.goals[0].caps
        return ShopModel(request.shop, weights, request.remainder, at_most, self._may_cancel, caps)

    def _solve(self, model: ShopModel, is_linear: bool, seconds: float) -> Any:
        """Takes in the bound and any better schedule, and returns CP-SAT's status."""
        self._may_cancel()
        to_beat = self.value
        solver = self._solver = cp_model.CpSolver()
        workers = max(2, usable_cores())
        solver.parameters.num_workers = workers
        solver.parameters.subsolvers.extend(_SEARCHES[is_linear])
        solver.parameters.num_full_subsolvers = min(workers, len(_SEARCHES[is_linear]))
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.catch_sigint_signal = False
        solver.best_bound_callback = self._raise_bound
        status = solver.solve(model.cp, _Improvements(self))
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(solver.solution_info())
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            self._raise_bound(solver.best_objective_bound)
            if solver.objective_value < to_beat:
                self.schedule = model.schedule(solver)
        return status

    def _raise_bound(self, bound: float) -> None:
        if math.isfinite(bound):
            self.bound = max(self.bound, min(math.ceil(bound - _ROUNDING), self.value))

    def _may_cancel(self) -> None:
        if self._is_cancelled:
            raise CancelledError


class _Improvements(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    def __init__(self, attempt: Attempt) -> None:
        super().__init__()
        self._attempt = attempt

    def on_solution_callback(self) -> None:
        self._attempt.value = min(self._attempt.value, round(self.objective_value))
