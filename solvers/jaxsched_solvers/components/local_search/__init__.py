"""The local searches behind `memetic` and `pareto`, and the protocol that they follow."""

from collections.abc import Sequence
from typing import NamedTuple

from jaxsched_instances.instance import Instance
from jaxsched_kernels.cpu.ffi.support import is_numba_disabled
from jaxsched_kernels.goals.base import Goal, needs_jax
from jaxsched_kernels.model.workshop import has_fixed_arcs, is_one_clock
from jaxsched_solvers.base.host_context import HostContext
from jaxsched_solvers.components.local_search.annealing import is_sum_over_jobs
from jaxsched_solvers.components.local_search.graph_annealing import GraphAnnealing
from jaxsched_solvers.components.local_search.job_annealing import JobAnnealing
from jaxsched_solvers.components.local_search.protocol import LocalSearch
from jaxsched_solvers.components.local_search.tabu import TabuSearch


class _Traits(NamedTuple):
    """What the choice goes by."""

    has_tables: bool
    has_fixed_arcs: bool
    has_lags: bool
    is_one_clock: bool
    is_workshop: bool


def choose_local_search(shop: Instance, goals: Sequence[Goal], has_tables: bool) -> LocalSearch:
    """Returns the local search that `local_search_of` will, before there is a context."""
    given = shop.constraints
    has_lags = given.release_dates is not None or given.setups is not None
    return _choose(
        goals,
        _Traits(has_tables, has_fixed_arcs(shop), has_lags, is_one_clock(shop), given.is_workshop),
    )


def local_search_of(context: HostContext) -> LocalSearch:
    """Returns the local search that suits a running search."""
    if (tables := context.problem.constraints) is None:
        return _choose(context.goals, _Traits(False, True, False, True, False))
    workshop = tables.workshop
    is_fixed = not tables.has_downtime and (workshop is None or workshop.has_fixed_arcs)
    has_lags = tables.has_setups or (workshop.has_releases if workshop else tables.affects_timing)
    is_chains = workshop is None or workshop.is_one_clock
    return _choose(
        context.goals, _Traits(True, is_fixed, has_lags, is_chains, workshop is not None)
    )


def _choose(goals: Sequence[Goal], traits: _Traits) -> LocalSearch:
    """Prefers the tabu search. Its estimates hold only for the makespan, and on fixed arcs."""
    is_makespan = all(goal.is_in_table and goal.name == "makespan" for goal in goals)
    if not needs_jax(goals) and not traits.has_tables:
        return TabuSearch(has_lags=False)
    if is_makespan and traits.has_fixed_arcs:
        return TabuSearch(traits.has_lags, is_workshop=not traits.is_one_clock)
    if needs_jax(goals) or is_numba_disabled():
        from jaxsched_solvers.components.local_search.neighbor_annealing import NeighborAnnealing
        from jaxsched_solvers.components.local_search.nominal_first import NominalFirst

        if needs_jax(goals) and len(goals) == 1 and (nominal := goals[0].nominal):
            return NominalFirst(goals, _choose([nominal], traits))
        return NeighborAnnealing(goals)
    if all(map(is_sum_over_jobs, goals)):
        return JobAnnealing(goals, traits.is_workshop)
    return GraphAnnealing(goals, traits.is_workshop)
