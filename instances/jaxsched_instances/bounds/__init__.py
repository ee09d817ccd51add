"""Lower bounds on each objective, from the instance alone."""

from jaxsched_instances.bounds.capacity import (
    bounds_in_working_time,
    machine_bound,
    resource_bounds,
)
from jaxsched_instances.bounds.chains import Chains, shortest_durations
from jaxsched_instances.bounds.edge_finding import first_unrefuted
from jaxsched_instances.bounds.lateness import added_by_machines
from jaxsched_instances.bounds.weights import weighted_bound
from jaxsched_instances.model.constraints import is_unlimited
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.objectives import SCORES, Term, job_terms
from jaxsched_instances.validation import one_of


def lower_bound(shop: Instance, objective: str = "makespan", is_simple: bool = False) -> int:
    """Does the work of the public `lower_bound`, whose docstring gives the method.

    The simple bound leaves out the parts that iterate. It must stay as it is: the papers' solvers
    stop at it, and their seeded results are promised.
    """
    row = SCORES[one_of("objective", objective, SCORES)]
    if row.term is Term.SETUP:
        return 0
    if row.term is Term.WORKLOAD:
        return _workload_bound(shop, row.is_maximum, is_simple)
    chains = Chains.of(shop)
    alone = row.combine(job_terms(chains.shop, chains.completion)[row.term])
    if row.term is Term.COMPLETION:
        return _makespan_bound(chains, alone, is_simple)
    return alone if is_simple else alone + added_by_machines(chains, row, alone)


def _workload_bound(shop: Instance, is_maximum: bool, is_simple: bool) -> int:
    work = shortest_durations(shop)
    needs_machine = ~is_unlimited(shop.constraints, shop.machines).any(axis=1)
    if not is_maximum:
        return int(work[needs_machine].sum())
    bound = machine_bound(shop, needs_machine, 0 * work, work, 0 * work)
    if is_simple:
        return bound
    return weighted_bound(shop, needs_machine, 0 * work, 0 * work, bound)


def _makespan_bound(chains: Chains, alone: int, is_simple: bool) -> int:
    shop, head, work, _, tail, holds_machine, _ = chains
    by_machines = machine_bound(shop, holds_machine, head, work, tail)
    bound = max(alone, by_machines, *bounds_in_working_time(chains), *resource_bounds(chains))
    if is_simple:
        return bound
    return first_unrefuted(chains, weighted_bound(shop, holds_machine, head, tail, bound))
