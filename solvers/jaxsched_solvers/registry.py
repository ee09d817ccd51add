"""The solvers by name, and the defaults."""

from collections.abc import Iterator, Mapping, Sequence

from jaxsched_instances.model.objectives import OBJECTIVES, Term
from jaxsched_instances.validation import one_of
from jaxsched_kernels.goals.base import Goal
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.driver.interrupt import import_whole

_CLASSES = {
    "memetic": ("memetic", "Memetic"),
    "pareto": ("pareto", "Pareto"),
    **{name: (f"papers.{name}", name.upper()) for name in ("ega", "hga", "jsfma", "alpine", "dls")},
}


class _Solvers(Mapping[str, type[Solver]]):
    """Imports a solver when it is asked for, since those of the papers need JAX."""

    def __getitem__(self, name: str) -> type[Solver]:
        module, class_name = _CLASSES[name]
        solver: type[Solver] = getattr(import_whole(f"jaxsched_solvers.{module}"), class_name)
        return solver

    def __iter__(self) -> Iterator[str]:
        return iter(_CLASSES)

    def __len__(self) -> int:
        return len(_CLASSES)


SOLVERS = _Solvers()


def solver_class(name: object, goals: Sequence[Goal] = ()) -> type[Solver]:
    """Returns the solver of this name; or for None, the best one for these goals."""
    if name is None:
        is_workload = any(
            goal.is_in_table and OBJECTIVES[goal.name].term is Term.WORKLOAD for goal in goals
        )
        name = "pareto" if len(goals) > 1 or is_workload else "memetic"
    return SOLVERS[one_of("solver", name, SOLVERS)]
