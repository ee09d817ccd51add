"""The local searches behind `memetic` and `pareto`, and the protocol that they follow."""

from collections.abc import Sequence

from jaxsched_kernels.goals.base import Goal, needs_jax
from jaxsched_kernels.model.features import Features
from jaxsched_kernels.model.problem import features_of
from jaxsched_kernels.runtime.native.support import lacks_twins
from jaxsched_solvers.base.host_context import HostContext
from jaxsched_solvers.local_search.annealing import GraphAnnealing, JobAnnealing, is_sum_over_jobs
from jaxsched_solvers.local_search.list_annealing import ListAnnealing
from jaxsched_solvers.local_search.protocol import LocalSearch
from jaxsched_solvers.local_search.tabu import TabuSearch


def choose_local_search(goals: Sequence[Goal], features: Features, has_tables: bool) -> LocalSearch:
    """Prefers the tabu search. Its estimates hold only for the makespan, and on fixed arcs.

    `has_tables` says whether the goals or the constraints need the shop's `Tables`.
    """
    is_makespan = all(goal.is_makespan for goal in goals)
    if not (needs_jax(goals) or has_tables) or (is_makespan and not features.varying_arcs):
        return TabuSearch(features)
    if needs_jax(goals) or lacks_twins():
        from jaxsched_solvers.local_search.neighbor_annealing import NeighborAnnealing, NominalFirst

        if needs_jax(goals) and len(goals) == 1 and (nominal := goals[0].nominal):
            return NominalFirst(goals, choose_local_search([nominal], features, has_tables))
        return NeighborAnnealing(goals)
    if features.demands:
        return ListAnnealing(goals, features)
    kind = JobAnnealing if all(map(is_sum_over_jobs, goals)) else GraphAnnealing
    return kind(goals, features)


def local_search_of(context: HostContext) -> LocalSearch:
    """Returns the local search that suits a running search."""
    has_tables = context.problem.constraints is not None
    return choose_local_search(context.goals, features_of(context.problem), has_tables)
