"""Job-shop and flexible job-shop scheduling on whole populations at once.

    shop = jaxsched.load("ta01")
    print(jaxsched.solve(shop, time_limit=10))

Names that need JAX or Matplotlib are imported on first use, so reading and checking stay quick.
"""

import importlib
import sys
from typing import TYPE_CHECKING

from jaxsched._version import __version__ as __version__
from jaxsched.charts import write_chart
from jaxsched.checker import Violation, check
from jaxsched.result import Result
from jaxsched.result_files import check_file, read_schedules, write_result
from jaxsched_instances.benchmarks import load
from jaxsched_instances.bounds import lower_bound
from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.generators import random_shop, taillard_shop
from jaxsched_instances.instance import Instance
from jaxsched_instances.readers import read
from jaxsched_instances.schedule import Schedule
from jaxsched_instances.ticks import INVALID
from jaxsched_instances.writers import write
from jaxsched_solvers.budget import StopReason
from jaxsched_solvers.reports import History, Progress

if TYPE_CHECKING:
    from jaxsched import operators
    from jaxsched.charts.gantt import plot_gantt
    from jaxsched.charts.search import plot_convergence, plot_pareto
    from jaxsched.rescheduling import reschedule
    from jaxsched.solving import solve, solve_runs
    from jaxsched_kernels.evaluation import decode, encode, evaluate
    from jaxsched_kernels.neighborhoods.moves import Moves
    from jaxsched_kernels.neighborhoods.neighbors import Neighbors, neighbors
    from jaxsched_kernels.neighborhoods.timeline import critical_path, heads_and_tails
    from jaxsched_kernels.operators.initialization import random_population
    from jaxsched_kernels.pareto.crowding import crowding_distance
    from jaxsched_kernels.pareto.ranking import pareto_rank
    from jaxsched_kernels.population import Plans, Population, Scores
    from jaxsched_kernels.problem import Problem, stack
    from jaxsched_kernels.tabu.search import tabu_search
    from jaxsched_solvers.alpine.algorithm import ALPINE
    from jaxsched_solvers.dls import DLS
    from jaxsched_solvers.ega import EGA
    from jaxsched_solvers.hga import HGA
    from jaxsched_solvers.jsfma import JSFMA
    from jaxsched_solvers.memetic import Memetic
    from jaxsched_solvers.pareto import Pareto

__all__ = [
    "ALPINE",
    "DLS",
    "EGA",
    "HGA",
    "INVALID",
    "JSFMA",
    "History",
    "InputError",
    "InputWarning",
    "Instance",
    "Memetic",
    "Moves",
    "Neighbors",
    "Pareto",
    "Plans",
    "Population",
    "Problem",
    "Progress",
    "Result",
    "Schedule",
    "Scores",
    "StopReason",
    "Violation",
    "check",
    "check_file",
    "critical_path",
    "crowding_distance",
    "decode",
    "encode",
    "evaluate",
    "heads_and_tails",
    "load",
    "lower_bound",
    "neighbors",
    "operators",
    "pareto_rank",
    "plot_convergence",
    "plot_gantt",
    "plot_pareto",
    "random_population",
    "random_shop",
    "read",
    "read_schedules",
    "reschedule",
    "solve",
    "solve_runs",
    "stack",
    "tabu_search",
    "taillard_shop",
    "write",
    "write_chart",
    "write_result",
]

_LAZY = {
    "jaxsched.charts.gantt": ["plot_gantt"],
    "jaxsched.charts.search": ["plot_convergence", "plot_pareto"],
    "jaxsched.rescheduling": ["reschedule"],
    "jaxsched.solving": ["solve", "solve_runs"],
    "jaxsched_kernels.evaluation": ["decode", "encode", "evaluate"],
    "jaxsched_kernels.neighborhoods.moves": ["Moves"],
    "jaxsched_kernels.neighborhoods.neighbors": ["Neighbors", "neighbors"],
    "jaxsched_kernels.neighborhoods.timeline": ["critical_path", "heads_and_tails"],
    "jaxsched_kernels.operators.initialization": ["random_population"],
    "jaxsched_kernels.pareto.crowding": ["crowding_distance"],
    "jaxsched_kernels.pareto.ranking": ["pareto_rank"],
    "jaxsched_kernels.population": ["Plans", "Population", "Scores"],
    "jaxsched_kernels.problem": ["Problem", "stack"],
    "jaxsched_kernels.tabu.search": ["tabu_search"],
    "jaxsched_solvers.alpine.algorithm": ["ALPINE"],
    "jaxsched_solvers.dls": ["DLS"],
    "jaxsched_solvers.ega": ["EGA"],
    "jaxsched_solvers.hga": ["HGA"],
    "jaxsched_solvers.jsfma": ["JSFMA"],
    "jaxsched_solvers.memetic": ["Memetic"],
    "jaxsched_solvers.pareto": ["Pareto"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "operators":
            return importlib.import_module("jaxsched.operators")
        for module, names in _LAZY.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(module), name)
                return globals()[name]
        raise AttributeError(f"module 'jaxsched' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if "jax" in sys.modules:
    # This makes an Instance a pytree, before a user's own jit can meet one.
    importlib.import_module("jaxsched_kernels.problem")
