"""Runs CP-SAT on a thread of its own, so that its caller can report, and can stop it."""

import math
import threading
from concurrent.futures import CancelledError
from typing import Any

from ortools.sat.python import cp_model

from jaxsched_instances.schedule import Schedule
from jaxsched_kernels.cpu.ffi.twin import usable_cores
from jaxsched_solvers.driver.request import SearchRequest
from jaxsched_solvers.exact.model import ShopModel

# Its values are floats, and may lie this far beside the integer that they stand for.
_ROUNDING = 1e-6
# With fewer, CP-SAT leaves out the searches that raise bounds; they then share the cores.
_FEWEST_WORKERS = 4


class Attempt(threading.Thread):
    """One try at a proof, from the building of the model on.

    Attributes:
        value: The best value of the objective so far.
        bound: The best lower bound on it so far.
        schedule: At the end, a schedule that is better than the given one; or None.
        failure: At the end, what went wrong; or None.
    """

    def __init__(self, request: SearchRequest, best: Schedule, value: int) -> None:
        super().__init__(name="jaxsched-proof", daemon=True)
        self._request = request
        self._given = best
        self._solver: Any = cp_model.CpSolver()
        self._is_cancelled = False
        self.value = value
        self.bound = request.bounds[0]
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
            self._solve()
        except CancelledError:
            pass
        except Exception as error:
            self.failure = f"{type(error).__name__}: {error}"

    def _solve(self) -> None:
        request = self._request
        given_value = self.value
        objective = request.objectives[0]
        model = ShopModel(request.shop, objective, request.remainder, given_value, self._may_cancel)
        model.hint(self._given)
        self._may_cancel()
        solver = self._solver
        solver.parameters.num_workers = max(usable_cores(), _FEWEST_WORKERS)
        solver.parameters.catch_sigint_signal = False
        solver.best_bound_callback = self._raise_bound
        status = solver.solve(model.cp, _Improvements(self))
        if status in (cp_model.INFEASIBLE, cp_model.MODEL_INVALID):
            self.failure = model.cp.validate() or "it denies that our schedule is feasible"
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            self._raise_bound(solver.best_objective_bound)
            if solver.objective_value < given_value:
                self.schedule = model.schedule(solver)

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
