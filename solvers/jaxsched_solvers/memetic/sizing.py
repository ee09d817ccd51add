"""The parameters of `memetic` that follow from the shop, the time limit and the cores."""

import math
from typing import Any

from jaxsched_instances.model.instance import Instance
from jaxsched_solvers.base.solver import Resources
from jaxsched_solvers.local_search import sweeps
from jaxsched_solvers.local_search.protocol import Sizes, affordable
from jaxsched_solvers.memetic.stages import LONGEST_STAGE

UNTIMED_GENERATIONS = 200
_POOL_SIZES = 4, 6, 8, 12, 16, 24, 32
_MOST_WALKERS = 4096
# The operations of all walkers together: about as many as a large GPU has threads.
_GENES_ON_A_DEVICE = 2**18
_UNTIMED_POOL_SIZE = 8
# From so many tabu walkers on, a search is wide: its pool is smaller, and at most this large.
_WIDE, _WIDE_POOL_SIZE = 64, 128
# The host breeds for every walker. With more operations than this, it would keep a GPU waiting.
_GENES_OF_WIDE_WALKS = 2**19
_MOST_PATIENCE = 2**30
_MOST_SWEEPS = 500
_FEWEST_OPERATIONS_FOR_SWEEPS = 150
_USUAL_CORE_SECONDS = 16
_SHORTEST_OPENING, _LONGEST_OPENING = 0.12, 0.85
_LEAD_SHARE = 0.03
_POOL_DIVISOR = 11
# The pace may rise, and a new pool shortly before the time limit would be of no use.
_OVERTIME = 1.05
# Until its pace is known, a timed stage is as long as on a machine that is far too fast.
_MOST_GENERATIONS_PER_SECOND = 200
_USUAL_GENERATIONS_PER_SECOND = 20


def with_sizes(solver: Any, shop: Instance, resources: Resources, sizes: Sizes) -> Any:
    """Fills in every parameter of a `Memetic` that is None."""
    if sizes.short_patience and (walkers := _wide_walkers(solver, shop, resources)):
        solver = _with_breadth(solver, walkers, shop, resources, sizes)
    solver = solver.with_defaults(
        patience=min(sizes.affordable_patience(resources), _MOST_PATIENCE)
    )
    solver = _with_pool(solver, shop, resources, sizes)
    solver = solver.with_defaults(
        steps=sizes.affordable_steps(solver.walkers, resources),
        sweeps=_rounds_of_sweeps(solver.population_size, shop, resources),
    )
    share = _opening_share(shop, resources) if solver.sweeps else 0
    total = usual = float(UNTIMED_GENERATIONS)
    if resources.seconds is not None:
        total = min(resources.seconds * _MOST_GENERATIONS_PER_SECOND, LONGEST_STAGE)
        usual = min(resources.seconds * _USUAL_GENERATIONS_PER_SECOND, LONGEST_STAGE)
    solver = solver.with_defaults(opening=int(share * total))
    solver = solver.with_defaults(lead=math.ceil(_LEAD_SHARE * usual) if solver.opening else 0)
    rest = int(total) - solver.lead - solver.opening
    return solver.with_defaults(breeding=max(rest, int(total / 10), 1))


def _wide_walkers(solver: Any, shop: Instance, resources: Resources) -> int | None:
    """Returns how many walkers there are, if they are to outnumber the members."""
    walkers = solver.walkers
    # With no time limit, the result must not depend on the device.
    if walkers is None and resources.resident_walkers and resources.seconds is not None:
        walkers = min(resources.resident_walkers, _GENES_OF_WIDE_WALKS // shop.num_operations)
    if walkers is None:
        return None
    is_wide = walkers > solver.population_size if solver.population_size else walkers >= _WIDE
    return walkers if is_wide else None


def _with_breadth(
    solver: Any, walkers: int, shop: Instance, resources: Resources, sizes: Sizes
) -> Any:
    """Sizes a search of many short walks. It opens with sweeps only where those gain the most."""
    patience = sizes.short_patience
    timed = sizes._replace(steps_per_generation=patience).affordable_steps(walkers, resources)
    return solver.with_defaults(
        walkers=walkers,
        population_size=min(walkers // 2, _WIDE_POOL_SIZE),
        patience=patience,
        steps=patience if resources.seconds is None else min(timed, patience),
        sweeps=None if is_mostly_opening(shop, resources) else 0,
    )


def is_mostly_opening(shop: Instance, resources: Resources) -> bool:
    """Says whether sweeps, which only a CPU makes, take more than half of the budget."""
    return _uses_sweeps(shop, resources) and _opening_share(shop, resources) > 0.5


def _opening_share(shop: Instance, resources: Resources) -> float:
    """Returns the opening's share of the budget. Walks gain little where a step costs much."""
    is_timed = resources.seconds is not None
    work = (resources.seconds or 0) * (resources.cores or 1) if is_timed else _USUAL_CORE_SECONDS
    size = shop.num_operations * math.sqrt(shop.flexibility)
    size /= max(work / _USUAL_CORE_SECONDS, 1e-3) ** 0.25
    return min(max(0.2 + 0.3 * math.log2(size / 600), _SHORTEST_OPENING), _LONGEST_OPENING)


def stage_ends(shop: Instance, resources: Resources) -> dict[str, float]:
    """Returns after how many seconds the opening and the breeding of a timed search should end."""
    assert resources.seconds is not None
    opened = _LEAD_SHARE + _opening_share(shop, resources)
    return {"opening": opened * resources.seconds, "breeding": _OVERTIME * resources.seconds}


def _with_pool(solver: Any, shop: Instance, resources: Resources, sizes: Sizes) -> Any:
    seconds, cores = resources.seconds, resources.cores
    if seconds is None or cores is None or resources.backend != "cpu":
        members = _UNTIMED_POOL_SIZE
        # With no time limit, the result must not depend on the device.
        if resources.has_accelerator and seconds is not None:
            members = max(members, min(_GENES_ON_A_DEVICE // shop.num_operations, _MOST_WALKERS))
        solver = solver.with_defaults(population_size=max(members, solver.walkers or 0))
        walkers = _MOST_WALKERS
    else:
        walks = (
            cores * seconds * sizes.steps_per_second / (sizes.patiences_per_walk * solver.patience)
        )
        members = min(_POOL_SIZES, key=lambda size: abs(size - walks**0.75 / _POOL_DIVISOR))
        if _uses_sweeps(shop, resources) and _opening_share(shop, resources) == _LONGEST_OPENING:
            members = 2
        solver = solver.with_defaults(population_size=max(members, solver.walkers or cores))
        # Children should come from a pool that is fairly up to date.
        per_core = min(sizes.walkers_per_core(), solver.population_size // (2 * cores))
        walkers = cores * max(1, per_core)
    return solver.with_defaults(walkers=min(walkers, solver.population_size))


def _uses_sweeps(shop: Instance, resources: Resources) -> bool:
    is_small = shop.num_operations < _FEWEST_OPERATIONS_FOR_SWEEPS
    return bool(resources.cores) and not is_small and sweeps.apply_to(shop, resources.goals)


def _rounds_of_sweeps(members: int, shop: Instance, resources: Resources) -> int:
    if not _uses_sweeps(shop, resources):
        return 0
    rounds_per_second = sweeps.OPERATIONS_PER_SECOND / shop.num_operations
    return max(1, min(affordable(rounds_per_second, members, resources), _MOST_SWEEPS))
