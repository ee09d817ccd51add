"""The solvers by name, and the defaults."""

from collections.abc import Collection

from jaxsched_instances.validation import one_of
from jaxsched_solvers.alpine.algorithm import ALPINE
from jaxsched_solvers.dls import DLS
from jaxsched_solvers.ega import EGA
from jaxsched_solvers.hga import HGA
from jaxsched_solvers.jsfma import JSFMA
from jaxsched_solvers.memetic import Memetic
from jaxsched_solvers.pareto import Pareto
from jaxsched_solvers.solver import Solver

SOLVERS: dict[str, type[Solver]] = {
    solver.name: solver for solver in (Memetic, Pareto, EGA, HGA, JSFMA, ALPINE, DLS)
}


def solver_class(name: object, objectives: Collection[str] = ()) -> type[Solver]:
    """The solver of this name. With None, the best one for these objectives."""
    if name is None:
        is_single = len({*objectives}) <= 1 and {"total_workload", "max_workload"}.isdisjoint(
            objectives
        )
        return Memetic if is_single else Pareto
    return SOLVERS[one_of("solver", name, SOLVERS)]
