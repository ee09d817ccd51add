"""The solvers by name, and the defaults."""

from jaxsched_instances.validation import one_of
from jaxsched_solvers.alpine.algorithm import ALPINE
from jaxsched_solvers.dls import DLS
from jaxsched_solvers.ega import EGA
from jaxsched_solvers.hga import HGA
from jaxsched_solvers.jsfma import JSFMA
from jaxsched_solvers.solver import Solver

SOLVERS: dict[str, type[Solver]] = {
    solver.name: solver for solver in (EGA, HGA, JSFMA, ALPINE, DLS)
}


def solver_class(name: object, objectives: int) -> type[Solver]:
    """The solver of this name. With None, the best one for so many objectives."""
    if name is None:
        return DLS if objectives > 1 else EGA
    return SOLVERS[one_of("solver", name, SOLVERS)]
