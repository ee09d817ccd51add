"""A rough model of the local searches' speed. It sizes a search; only the clock ends one."""

import math

from jaxsched_instances.instance import Instance
from jaxsched_solvers.budget import Resources

# Long enough to hide a generation's other work, and far shorter than a time limit's tolerance.
_GENERATION_SECONDS = 0.03
_MOST_TABU_STEPS, _MOST_STEPS_ON_XLA = 2000, 20
_ANNEALING_STEPS_PER_OPERATION = 40


def steps_per_second(shop: Instance, anneals: bool) -> float:
    """On one core. A step passes over the operations; a tabu step over some machines too."""
    if anneals:
        return 2.5e8 / (shop.num_operations + 100 + shop.num_machines)
    return 1.3e8 / ((shop.num_operations + 100) * math.pow(shop.flexibility, 0.75))


def steps_per_generation(shop: Instance, walkers: int, resources: Resources) -> int:
    """Without a time limit this does not depend on the machine, so neither does the result."""
    seconds, cores, anneals = resources
    shares_a_core = max(1, walkers / (8 if seconds is None or cores is None else cores))
    steps = int(_GENERATION_SECONDS * steps_per_second(shop, anneals) / shares_a_core)
    most = _ANNEALING_STEPS_PER_OPERATION * shop.num_operations if anneals else _MOST_TABU_STEPS
    return max(1, min(steps, _MOST_STEPS_ON_XLA if seconds is not None and cores is None else most))
