"""The local searches behind `memetic` and `pareto`, and the protocol that they follow."""

from collections.abc import Sequence

from jaxsched_instances.instance import Instance
from jaxsched_kernels.goals.base import Goal, needs_jax
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.components.local_search.annealing import is_sum_over_jobs
from jaxsched_solvers.components.local_search.graph_annealing import GraphAnnealing
from jaxsched_solvers.components.local_search.job_annealing import JobAnnealing
from jaxsched_solvers.components.local_search.protocol import LocalSearch
from jaxsched_solvers.components.local_search.tabu import TabuSearch


def choose_local_search(shop: Instance, goals: Sequence[Goal], has_tables: bool) -> LocalSearch:
    """Returns the local search that `local_search_of` will, before there is a context."""
    return _choose(goals, has_tables, shop.constraints.downtime is not None)


def local_search_of(context: Context) -> LocalSearch:
    """Returns the local search that suits a running search."""
    tables = context.problem.constraints
    return _choose(context.goals, tables is not None, bool(tables and tables.has_downtime))


def _choose(goals: Sequence[Goal], has_tables: bool, has_downtime: bool) -> LocalSearch:
    """Prefers the tabu search. Its estimates hold only for the makespan, and without downtime."""
    if needs_jax(goals):
        from jaxsched_solvers.components.local_search.neighbor_annealing import NeighborAnnealing
        from jaxsched_solvers.components.local_search.nominal_first import NominalFirst

        if len(goals) == 1 and (nominal := goals[0].nominal):
            return NominalFirst(goals, _choose([nominal], has_tables, has_downtime))
        return NeighborAnnealing(goals)
    if not has_tables:
        return TabuSearch(has_lags=False)
    if all(goal.is_in_table and goal.name == "makespan" for goal in goals) and not has_downtime:
        return TabuSearch(has_lags=True)
    if all(map(is_sum_over_jobs, goals)):
        return JobAnnealing(goals)
    return GraphAnnealing(goals)
