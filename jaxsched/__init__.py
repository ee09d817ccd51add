"""Job-shop and flexible job-shop scheduling on whole populations at once.

`read` or `load` gives a shop, `solve` a schedule for it, and `evaluate` the scores of a population.
A fault in your input raises `InputError`.

Shapes use these letters: P individuals, N operations, J jobs, M machines, K machines that one
operation may use, C candidate moves, D objectives, S scenarios. Operations are numbered job by job,
from 0.

Times are ticks: whole numbers of `10**-shop.decimals` of your own unit. If all your times are whole
numbers, a tick is your unit. Only `Instance.from_jobs` and `with_constraints` take your own unit.

Names that need JAX or Matplotlib are imported on first use, so reading and checking stay quick.

Example:
    >>> import jaxsched as js
    >>> js.solve(js.load("example2x5"), "ega").schedule.makespan
    12
"""

import ast
import importlib
from pathlib import Path
from typing import TYPE_CHECKING

from jaxsched._version import __version__ as __version__
from jaxsched.charts import write_chart
from jaxsched.checker import Violation, check
from jaxsched.result import Result
from jaxsched.result_files import check_file, read_schedules, write_result
from jaxsched_instances.benchmarks.generators import random_shop, taillard_shop
from jaxsched_instances.benchmarks.loading import load
from jaxsched_instances.bounds import lower_bound
from jaxsched_instances.constraints import Constraints
from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.instance import Instance
from jaxsched_instances.io.readers import read
from jaxsched_instances.io.writers import write
from jaxsched_instances.schedule import Schedule
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels.model.pytrees import when_jax_is_imported
from jaxsched_solvers.driver.budget import StopReason
from jaxsched_solvers.driver.progress import History, Progress

if TYPE_CHECKING:
    from jaxsched import operators, typing
    from jaxsched.charts.gantt import plot_gantt
    from jaxsched.charts.search import plot_convergence, plot_pareto
    from jaxsched.charts.simulation import plot_simulation
    from jaxsched.rescheduling.replanning import reschedule
    from jaxsched.simulation import Simulation, simulate
    from jaxsched.solving import solve, solve_runs
    from jaxsched.warming import warm_up
    from jaxsched_kernels.evaluation import decode, encode, evaluate
    from jaxsched_kernels.goals.given import Lexicographic, Objective, OverScenarios
    from jaxsched_kernels.graph.timeline import critical_path, heads_and_tails
    from jaxsched_kernels.local_search.tabu.search import tabu_search
    from jaxsched_kernels.model.objectives import AllScores, Scores
    from jaxsched_kernels.model.population import Moves, Plans, Population
    from jaxsched_kernels.model.problem import Problem, stack
    from jaxsched_kernels.neighborhoods.neighbors import Neighbors, neighbors
    from jaxsched_kernels.operators.initialization import random_population
    from jaxsched_kernels.operators.random_keys import from_random_keys
    from jaxsched_kernels.operators.rules import dispatch
    from jaxsched_kernels.pareto.crowding import crowding_distance
    from jaxsched_kernels.pareto.hypervolume import hypervolume
    from jaxsched_kernels.pareto.ranking import pareto_rank
    from jaxsched_kernels.scenarios.sampling import sample_durations
    from jaxsched_solvers.alpine.algorithm import ALPINE
    from jaxsched_solvers.base.context import Context
    from jaxsched_solvers.base.search_state import SearchState
    from jaxsched_solvers.base.solver import Solver
    from jaxsched_solvers.dls.algorithm import DLS
    from jaxsched_solvers.ega import EGA
    from jaxsched_solvers.hga.algorithm import HGA
    from jaxsched_solvers.jsfma import JSFMA
    from jaxsched_solvers.memetic.algorithm import Memetic
    from jaxsched_solvers.pareto.algorithm import Pareto

__all__ = [
    "ALPINE",
    "DLS",
    "EGA",
    "HGA",
    "INVALID",
    "JSFMA",
    "AllScores",
    "Constraints",
    "Context",
    "History",
    "InputError",
    "InputWarning",
    "Instance",
    "Lexicographic",
    "Memetic",
    "Moves",
    "Neighbors",
    "Objective",
    "OverScenarios",
    "Pareto",
    "Plans",
    "Population",
    "Problem",
    "Progress",
    "Result",
    "Schedule",
    "Scores",
    "SearchState",
    "Simulation",
    "Solver",
    "StopReason",
    "Violation",
    "check",
    "check_file",
    "critical_path",
    "crowding_distance",
    "decode",
    "dispatch",
    "encode",
    "evaluate",
    "from_random_keys",
    "heads_and_tails",
    "hypervolume",
    "load",
    "lower_bound",
    "neighbors",
    "operators",
    "pareto_rank",
    "plot_convergence",
    "plot_gantt",
    "plot_pareto",
    "plot_simulation",
    "random_population",
    "random_shop",
    "read",
    "read_schedules",
    "reschedule",
    "sample_durations",
    "simulate",
    "solve",
    "solve_runs",
    "stack",
    "tabu_search",
    "taillard_shop",
    "typing",
    "warm_up",
    "write",
    "write_chart",
    "write_result",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Imports a name from the module that the block for type checkers, above, gives for it."""
        if name in ("operators", "typing"):
            return importlib.import_module(f"jaxsched.{name}")
        if name in __all__:
            for node in ast.walk(ast.parse(Path(__file__).read_bytes())):
                if isinstance(node, ast.ImportFrom) and name in (one.name for one in node.names):
                    globals()[name] = getattr(importlib.import_module(node.module), name)
                    return globals()[name]
        raise AttributeError(f"module 'jaxsched' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


# This makes an Instance a pytree, before a user's own jit can meet one.
when_jax_is_imported(lambda: importlib.import_module("jaxsched_kernels.model.problem"))
